//! The error estimates of a step along size.

use crate::population::losses::UNSEEN_HAZARD;

/// That of a step's hazard, given its last coefficient and the share that is `remaining` of those that
/// entered the stretch.
#[inline(always)]
pub fn of_hazard((hazard, last): (f64, f64), remaining: f64, fed: bool) -> f64 {
    match !fed && hazard > UNSEEN_HAZARD && remaining > 1e-14 {
        true => hazard,
        false => last * (remaining.max(1e-3) / hazard.abs().max(1e-300)).sqrt(),
    }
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
        // A power such as l^3.1 looks rough at 0 on every scale, so short steps count for less.
        // So does the far tail of a selectivity.
        let importance = share.min(1e2 * step + 1e-3 * remaining)
            * (1e-2 + 1e2 * heaviest_here / self.heaviest).min(1.0);
        last / amount.max(1e-300) * importance.min(1.0).sqrt()
    }
}
