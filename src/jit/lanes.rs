//! Arithmetic that adds instructions to a program, so that vector code reads as formulas.

use std::cell::RefCell;
use std::ops;

use super::program::{Instruction, Library, Primitive, Program};

pub(super) const SIGN_BIT: u64 = 1 << 63;

/// A program that is being written.
pub(super) struct Draft {
    pub program: RefCell<Program>,
    pub has_fma: bool,
}

impl Draft {
    pub fn add(&self, instruction: Instruction) -> Lanes<'_> {
        let position = self.program.borrow_mut().add(instruction);
        Lanes {
            draft: self,
            position,
        }
    }
}

/// A vector that the program computes: numbers, masks or plain bits.
#[derive(Clone, Copy)]
pub(super) struct Lanes<'a> {
    draft: &'a Draft,
    pub position: u32,
}

/// Lanes, or a constant given as a number or as bits.
pub(super) trait Operand: Copy {
    fn position(self, draft: &Draft) -> u32;
}

impl Operand for Lanes<'_> {
    fn position(self, _: &Draft) -> u32 {
        self.position
    }
}

impl Operand for u64 {
    fn position(self, draft: &Draft) -> u32 {
        draft.add(Instruction::Constant(self)).position
    }
}

impl Operand for f64 {
    fn position(self, draft: &Draft) -> u32 {
        self.to_bits().position(draft)
    }
}

macro_rules! methods {
    ($($method:ident $primitive:ident),*) => {
        impl Lanes<'_> {
            $(pub fn $method(self, other: impl Operand) -> Self {
                self.apply(Primitive::$primitive, other, other)
            })*
        }
    };
}

methods!(
    min Min, max Max, at_most AtMost, at_least AtLeast,
    less Less, less_equal LessEqual, equal Equal, not_equal NotEqual, either_is_nan EitherIsNan,
    and_not AndNot, add_bits AddBits, sub_bits SubBits
);

macro_rules! operators {
    ($($operator:ident $method:ident $primitive:ident),*) => {
        $(impl<T: Operand> ops::$operator<T> for Lanes<'_> {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                self.apply(Primitive::$primitive, other, other)
            }
        })*
    };
}

operators!(
    Add add Add, Sub sub Sub, Mul mul Mul, Div div Div,
    BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor
);

impl Lanes<'_> {
    /// A constant in the same program.
    pub fn constant(self, value: impl Operand) -> Self {
        let position = value.position(self.draft);
        Self { position, ..self }
    }

    pub fn abs(self) -> Self {
        self & !SIGN_BIT
    }

    pub fn sqrt(self) -> Self {
        self.apply(Primitive::Sqrt, self, self)
    }

    pub fn floor(self) -> Self {
        self.apply(Primitive::Floor, self, self)
    }

    pub fn shift_left(self, places: u8) -> Self {
        self.apply(Primitive::ShiftLeft(places), self, self)
    }

    pub fn shift_right(self, places: u8) -> Self {
        self.apply(Primitive::ShiftRight(places), self, self)
    }

    /// `self * factor + term`, with one rounding or two as the processor allows.
    pub fn mul_add(self, factor: impl Operand, term: impl Operand) -> Self {
        if self.draft.has_fma {
            self.apply(Primitive::MulAdd, factor, term)
        } else {
            self * factor + term
        }
    }

    /// `then` where this mask holds, and `otherwise` elsewhere.
    pub fn blend(self, then: impl Operand, otherwise: impl Operand) -> Self {
        self.apply(Primitive::Blend, then, otherwise)
    }

    /// `function(argument)` where this mask holds, which should be seldom.
    pub fn blend_call(self, function: Library, argument: Self, otherwise: Self) -> Self {
        self.apply(Primitive::BlendCall(function), argument, otherwise)
    }

    /// The polynomial with these coefficients, lowest first. Estrin's scheme pairs up the terms,
    /// so that they need not wait for each other.
    pub fn polynomial(self, coefficients: &[f64]) -> Self {
        if let [coefficient] = *coefficients {
            return self.constant(coefficient);
        }
        let squarings = (coefficients.len() - 1).ilog2();
        let (low, high) = coefficients.split_at(1 << squarings);
        let (low, high) = (self.polynomial(low), self.polynomial(high));
        let power = (0..squarings).fold(self, |power, _| power * power);
        high.mul_add(power, low)
    }

    fn apply(self, primitive: Primitive, second: impl Operand, third: impl Operand) -> Self {
        let (second, third) = (second.position(self.draft), third.position(self.draft));
        let operands = [self.position, second, third];
        self.draft.add(Instruction::Apply(primitive, operands))
    }
}
