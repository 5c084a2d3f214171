//! The error estimates of a step along size.

use crate::population::losses::UNSEEN_HAZARD;

/// Errors count as if at least this share of the animals remained, until fewer than the second do.
const FEW: f64 = 1e-3;
const GONE: f64 = 1e-14;

/// A power such as l^3.1 looks rough at 0 on every scale, and so does the far tail of a selectivity. So a step
/// counts for less if it is under this share of its stretch, or its factor under this share of the largest.
const SMALL: f64 = 1e-2;

/// Keeps a ratio finite.
const TINY: f64 = 1e-300;

/// That of a step's hazard, given it and its last coefficient as they are after a probe, and the share
/// that is `remaining` of those that entered the stretch. A probe can turn a narrow stretch inside out,
/// so the `actual` hazard counts too.
#[inline(always)]
pub fn of_hazard(actual: f64, (hazard, last): (f64, f64), remaining: f64, fed: bool) -> f64 {
    match !fed && actual.max(hazard) > UNSEEN_HAZARD && remaining > GONE {
        true => actual.max(hazard),
        false => last * (remaining.max(FEW) / hazard.abs().max(TINY)).sqrt(),
    }
}

/// That of the flow that switches stage in a step, given its last coefficient and the flow that `entered`
/// the stretch. The tally may not count these animals until later, so no row need show it.
#[inline(always)]
pub fn of_switching((flow, last): (f64, f64), entered: f64) -> f64 {
    last / flow.abs().max(TINY) * (flow.abs() / entered).min(1.0).sqrt()
}

/// What the errors in one row of the tally are judged against.
#[derive(Clone, Copy, Default)]
pub struct RowScale {
    /// What has been added since the last stop.
    pub added: f64,
    /// The largest factor met so far.
    pub heaviest: f64,
}

impl RowScale {
    /// That of a step's amount, given its last coefficient, scaled by how much it matters. The step is
    /// the share `step` of its stretch, and its largest factor is `heaviest_here`.
    #[inline(always)]
    pub fn error(
        &self,
        (amount, last): (f64, f64),
        heaviest_here: f64,
        remaining: f64,
        step: f64,
    ) -> f64 {
        let amount = amount.abs();
        let share = f64::max(amount / (amount + self.added), remaining * step);
        let importance = share.min(step / SMALL + FEW * remaining)
            * (SMALL + heaviest_here / self.heaviest / SMALL).min(1.0);
        last / amount.max(TINY) * importance.min(1.0).sqrt()
    }
}
