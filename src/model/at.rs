//! The sizes, dates and ages at which a law is read.

use crate::numeric::Dual;

/// A batch of points. `time` and `age` may be empty where the formula does not use them.
#[derive(Clone, Copy)]
pub struct At<'a, const N: usize> {
    pub size: &'a [Dual<N>],
    pub time: &'a [Dual<N>],
    pub age: &'a [Dual<N>],
}

impl<'a, const N: usize> At<'a, N> {
    #[inline(always)]
    pub fn sizes(size: &'a [Dual<N>]) -> Self {
        Self {
            size,
            time: &[],
            age: &[],
        }
    }

    /// One point: its size, date and age.
    pub fn point(point: &'a [Dual<N>; 3]) -> Self {
        Self {
            size: &point[..1],
            time: &point[1..2],
            age: &point[2..],
        }
    }
}
