//! The rate of recruitment over time.

use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, At, Law};
use crate::numeric::{
    Dual, Gauss, MAX_NODES, MAX_TERMS, PerNode, Piece, chebyshev, chebyshev_mean,
};

use super::marks;

pub struct Supply<'m, const N: usize> {
    /// `None` for one recruit per unit time.
    law: Option<&'m Law>,
    marks: Vec<Dual<N>>,
}

impl<'m, const N: usize> Supply<'m, N> {
    pub fn new(law: Option<&'m Law>) -> Result<Self> {
        if let Some(law) = law.filter(|law| law.uses_traits()) {
            let message = format!(
                "{} depends on a trait, but it counts the recruits of all traits together",
                law.title
            );
            return Err(
                Error::new(&codes::BAD_SETTING, message, "use the trait's mean instead")
                    .at(&law.span),
            );
        }
        Ok(Self {
            law: law.filter(|law| law.constant != Some(1.0)),
            marks: Vec::new(),
        })
    }

    /// Finds where the rate is smooth between two dates.
    pub fn survey(
        &mut self,
        animal: &mut Animal<N>,
        lo: f64,
        hi: f64,
        tolerance: f64,
    ) -> Result<()> {
        if let Some(law) = self.law {
            self.marks = marks::along(
                animal,
                &[law],
                (Input::Time, lo, hi),
                &[[0.0; 3]],
                tolerance,
            )?;
        }
        Ok(())
    }

    /// The dates strictly between `lo` and `hi` at which the rate may not be smooth.
    pub fn marks_within(&self, lo: f64, hi: f64) -> &[Dual<N>] {
        let after = &self.marks[self.marks.partition_point(|mark| mark.value <= lo)..];
        &after[..after.partition_point(|mark| mark.value < hi)]
    }

    /// The rate at up to [`MAX_NODES`] dates.
    pub fn rates(&self, animal: &mut Animal<N>, dates: &[Dual<N>]) -> Result<PerNode<Dual<N>>> {
        let mut rates = [Dual::ONE; MAX_NODES];
        let at = At {
            size: dates,
            time: dates,
            age: dates,
        };
        self.law
            .and_then(|law| animal.rate(law, at, &mut rates))
            .map_or(Ok(rates), |fault| Err(fault.error()))
    }

    /// The mean of the rate at a few dates from `lo` to `hi`, where it is valid.
    pub fn typical_rate(&self, animal: &mut Animal<N>, lo: f64, hi: f64) -> f64 {
        let gauss = Gauss::of(MAX_NODES);
        let rates = self.rates(animal, &gauss.nodes.map(|x| (lo + (hi - lo) * x).into()));
        rates.map_or(0.0, |rates| gauss.integral(&rates).value)
    }

    /// The integral over `piece` of each of its Chebyshev polynomials, times the rate `shift` later.
    /// With these, a rough recruitment costs no more cohorts than a steady one.
    pub fn moments(
        &self,
        animal: &mut Animal<N>,
        piece: &Piece<N>,
        shift: f64,
    ) -> Result<[Dual<N>; MAX_TERMS]> {
        let (lo, hi, width) = (piece.lo + shift, piece.hi + shift, piece.width());
        if self.law.is_none_or(|law| !law.varies) {
            let total = self.rates(animal, &[lo])?[0] * width;
            return Ok(std::array::from_fn(|degree| total * chebyshev_mean(degree)));
        }
        let (gauss, over_width) = (Gauss::of(MAX_NODES), width.recip());
        let mut moments = [Dual::ZERO; MAX_TERMS];
        let mut from = lo;
        for &to in self.marks_within(lo.value, hi.value).iter().chain([&hi]) {
            for (start, length) in [from, (from + to) * 0.5].map(|start| (start, (to - from) * 0.5))
            {
                let dates = gauss.nodes.map(|x| start + length * x);
                for ((date, rate), weight) in dates
                    .into_iter()
                    .zip(self.rates(animal, &dates)?)
                    .zip(gauss.weights)
                {
                    let (amount, basis) =
                        (rate * length * weight, chebyshev((date - lo) * over_width));
                    moments
                        .iter_mut()
                        .zip(basis)
                        .for_each(|(moment, basis)| *moment += amount * basis);
                }
            }
            from = to;
        }
        Ok(moments)
    }
}
