//! Paths in closed form, where the graph proves that growth is a straight line in size.

use super::{Leg, State};
use crate::diagnostic::Result;
use crate::model::{Animal, At, Fault, Function};
use crate::numeric::Dual;
use crate::population::traits::NEGLIGIBLE;

/// The value at `size` and the slope of growth that is a straight line in size.
pub fn line_of<const N: usize>(
    animal: &mut Animal<N>,
    growth: &Function,
    size: Dual<N>,
) -> (Dual<N>, Dual<N>) {
    let (apart, mut rates) = (1.0 + size.value.abs(), [Dual::ZERO; 2]);
    animal.evaluate(growth, At::sizes(&[size, size + apart]), &mut rates);
    (rates[0], (rates[1] - rates[0]) / apart)
}

impl<'m, const N: usize> Leg<'m, N> {
    /// For growth that is a straight line in size, and losses that are constant.
    pub(super) fn follow_exactly(
        &mut self,
        animal: &mut Animal<'m, N>,
        state: State<N>,
        until: &[Dual<N>],
        share: f64,
        mut report: impl FnMut(Dual<N>, &[Dual<N>]),
    ) -> Result<()> {
        let (line, here) = (line_of(animal, self.growth, state.size), [state.size]);
        let at = At::sizes(&here);
        let mut fault =
            (!line.0.value.is_finite()).then(|| Fault::new(self.growth, at, 0, line.0.value));
        let moves = fault.is_none() && (self.may_shrink || line.0.value > 0.0);
        let (growth, slope) = if moves {
            line
        } else {
            (Dual::ZERO, Dual::ZERO)
        };
        if let Some(&stage) = self.stages.first() {
            fault = fault.or(self
                .step
                .losses
                .read(animal, &animal.model.stages()[stage], at));
        }
        if let Some(fault) = fault.filter(|_| share > NEGLIGIBLE) {
            return Err(fault.error());
        }
        for &time in until {
            let passed = time - state.elapsed;
            let size =
                state.size + growth * passed * (slope * passed).min(500.0.into()).exp_ratio();
            match state.numbers.first() {
                Some(&number) => {
                    let mut left = [number * (-self.step.losses.total[0] * passed).exp()];
                    self.bury(state.age + time, &mut left);
                    report(size, &left);
                }
                None => report(size, &[]),
            }
        }
        Ok(())
    }
}
