//! Four numbers side by side, with arithmetic that compiles to vector instructions.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use super::Dual;

pub const PACK: usize = 4;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Pack(pub [f64; PACK]);

impl Pack {
    pub const ZERO: Self = Self([0.0; PACK]);

    #[inline(always)]
    pub fn of(f: impl Fn(usize) -> f64) -> Self {
        Self([f(0), f(1), f(2), f(3)])
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self::of(
            #[inline(always)]
            |i| f(self.0[i]),
        )
    }

    /// With 0 wherever `kept` is 0.
    #[inline(always)]
    pub fn only(self, kept: Self) -> Self {
        Self::of(|i| if kept.0[i] == 0.0 { 0.0 } else { self.0[i] })
    }

    /// The larger of each.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::of(|i| {
            if other.0[i] > self.0[i] {
                other.0[i]
            } else {
                self.0[i]
            }
        })
    }
}

impl From<f64> for Pack {
    #[inline(always)]
    fn from(x: f64) -> Self {
        Self([x; PACK])
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident $op:tt),*) => {$(
        impl<T: Into<Pack>> $Trait<T> for Pack {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                let ([a, b, c, d], [e, f, g, h]) = (self.0, other.into().0);
                Self([a $op e, b $op f, c $op g, d $op h])
            }
        }
    )*};
}

operators!(Add add +, Sub sub -, Mul mul *, Div div /);

impl AddAssign for Pack {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Four [`Dual`]s side by side.
#[derive(Clone, Copy)]
pub struct DualPack<const N: usize> {
    pub value: Pack,
    pub slopes: [Pack; N],
}

impl<const N: usize> DualPack<N> {
    pub const ZERO: Self = Self {
        value: Pack::ZERO,
        slopes: [Pack::ZERO; N],
    };

    #[inline(always)]
    pub fn of(duals: [&Dual<N>; PACK]) -> Self {
        let mut pack = Self::ZERO;
        pack.value = Pack::of(|i| duals[i].value);
        for lane in 0..N {
            pack.slopes[lane] = Pack::of(|i| duals[i].slopes[lane]);
        }
        pack
    }

    #[inline(always)]
    pub fn get(&self, i: usize) -> Dual<N> {
        let mut dual = Dual::constant(self.value.0[i]);
        for lane in 0..N {
            dual.slopes[lane] = self.slopes[lane].0[i];
        }
        dual
    }

    /// See [`Dual::stepped`].
    #[inline(always)]
    pub fn stepped(&self, steps: &[f64; N]) -> Pack {
        let mut sum = self.value;
        for (&slope, &step) in self.slopes.iter().zip(steps) {
            sum += slope * step;
        }
        sum
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.value += other.value;
        for lane in 0..N {
            self.slopes[lane] += other.slopes[lane];
        }
    }

    #[inline(always)]
    pub fn multiply(&mut self, other: &Self) {
        for lane in 0..N {
            self.slopes[lane] = self.slopes[lane] * other.value + other.slopes[lane] * self.value;
        }
        self.value = self.value * other.value;
    }

    /// Makes it 0 wherever `kept` is 0.
    #[inline(always)]
    pub fn keep(&mut self, kept: Pack) {
        self.value = self.value.only(kept);
        for slope in &mut self.slopes {
            *slope = slope.only(kept);
        }
    }
}
