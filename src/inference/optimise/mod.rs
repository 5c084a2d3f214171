//! Minimising a problem's objective within its bounds.
//!
//! argmin runs the search. Its own gradient solvers have no bounds and stop at a NaN, so the step
//! is ours: a trust region on the Fisher information, which forward derivatives give for free,
//! corrected by the gradients seen once the optimum is near.

mod kinks;
mod optimum;
mod scale;
mod step;
mod trust;
mod valley;

use argmin::core::{
    CostFunction, Executor, IterState, KV, Solver, TerminationReason, TerminationStatus,
};

use crate::diagnostic::{Error, Result, codes};
use crate::population::Resolution;

use super::Problem;
use super::objective::{Evaluation, Point};
pub use optimum::Optimum;
pub use scale::Scale;
use trust::Search;

const MOST_STEPS: u64 = 300;

/// Where the model is not valid on a bound, a value within this share of its scale from it stands for it,
/// unless more than this is to be gained by going nearer. Rounding there makes gradients slow and wrong.
pub const NEAR_BOUND: f64 = 1e-5;
pub const WORTH_NEARING: f64 = 1e-3;

/// Searches from `start`, at which the objective is `first`.
pub fn minimise(
    problem: &Problem,
    start: Vec<f64>,
    first: Evaluation,
    resolution: Resolution,
) -> Result<Optimum> {
    let end = match problem.is_anchored() {
        false => minimise_until(problem, (start, first), resolution, &|_| false)?,
        true => in_rounds(problem, Optimum::starting(start, first), resolution)?,
    };
    // A rough or an anchored objective is too noisy to tell a kink by.
    if end.converged || resolution == Resolution::ROUGH || problem.is_anchored() {
        return Ok(end);
    }
    Ok(kinks::follow(problem, &end, resolution)?.unwrap_or(end))
}

/// An anchored objective is exact only at its anchor. So that is moved whenever the search
/// has gained much, and again at the end, until moving it changes nothing.
fn in_rounds(problem: &Problem, mut best: Optimum, resolution: Resolution) -> Result<Optimum> {
    const FAR: f64 = 5.0;
    const SETTLED: f64 = 1e-2;
    const MOST_ROUNDS: usize = 100;
    const MOST_ENDINGS: usize = 12;
    let (mut endings, is_lost) = (0, |reached: &Optimum| {
        !problem.boundless_spreads(&reached.values).is_empty()
    });
    problem.anchor_at(&mut best.evaluation, None);
    for _ in 0..MOST_ROUNDS {
        let before = best.evaluation.objective;
        let is_far =
            |reached: &Optimum| before - reached.evaluation.objective > FAR || is_lost(reached);
        best = minimise_until(problem, (best.values, best.evaluation), resolution, &is_far)?;
        let gain = before - best.evaluation.objective;
        problem.anchor_at(&mut best.evaluation, None);
        if is_lost(&best) {
            break;
        }
        endings += usize::from(gain <= FAR);
        if gain < SETTLED || endings >= MOST_ENDINGS {
            best.converged &= gain < 10.0 * SETTLED;
            return Ok(best);
        }
    }
    Ok(Optimum::starting(best.values, best.evaluation))
}

/// The same, but it ends as soon as the best point yet is `enough`.
pub fn minimise_until(
    problem: &Problem,
    (start, first): (Vec<f64>, Evaluation),
    resolution: Resolution,
    enough: &dyn Fn(&Optimum) -> bool,
) -> Result<Optimum> {
    let search = Search::new(problem, start, first, resolution);
    let run = Executor::new(
        Objective {
            problem,
            resolution,
            enough,
        },
        search,
    )
    .configure(|state| state.max_iters(MOST_STEPS))
    .run();
    match run.map_err(argmin::core::Error::downcast::<Error>) {
        Ok(result) => Ok(result.solver.best),
        Err(Ok(ours)) => Err(ours),
        Err(Err(other)) => Err(Error::new(
            &codes::FIT_FAILED,
            format!("the search failed: {other}"),
            "try other starting values",
        )),
    }
}

struct Objective<'p> {
    problem: &'p Problem,
    resolution: Resolution,
    enough: &'p dyn Fn(&Optimum) -> bool,
}

impl CostFunction for Objective<'_> {
    type Param = Vec<f64>;
    /// `None` where the model is not valid, which rejects the step.
    type Output = Option<Evaluation>;

    fn cost(&self, values: &Vec<f64>) -> std::result::Result<Self::Output, argmin::core::Error> {
        Ok(self.problem.try_at(values, self.resolution)?)
    }
}

impl Problem {
    /// The objective, or `None` if the model is not valid at `values`.
    pub(super) fn try_at(
        &self,
        values: &[f64],
        resolution: Resolution,
    ) -> Result<Option<Evaluation>> {
        match self.evaluate(Point::Free(values), resolution) {
            Err(error) if error.is(&codes::INTERRUPTED) => Err(error),
            found => Ok(found.ok().filter(|found| found.objective.is_finite())),
        }
    }
}

type State = IterState<Vec<f64>, (), (), (), (), f64>;

impl Solver<Objective<'_>, State> for Search {
    fn name(&self) -> &str {
        "bounded Fisher scoring"
    }

    fn init(
        &mut self,
        _: &mut argmin::core::Problem<Objective>,
        state: State,
    ) -> std::result::Result<(State, Option<KV>), argmin::core::Error> {
        self.plan();
        Ok((state, None))
    }

    fn next_iter(
        &mut self,
        problem: &mut argmin::core::Problem<Objective>,
        state: State,
    ) -> std::result::Result<(State, Option<KV>), argmin::core::Error> {
        if let Some(trial) = self.trial.take() {
            let found = problem.cost(&trial.values)?;
            self.update(trial, found);
        }
        if problem
            .problem
            .as_ref()
            .is_some_and(|objective| (objective.enough)(&self.best))
        {
            self.trial = None;
        }
        Ok((state.cost(self.best.evaluation.objective), None))
    }

    fn terminate(&mut self, _: &State) -> TerminationStatus {
        match self.trial {
            Some(_) => TerminationStatus::NotTerminated,
            None if self.best.converged => {
                TerminationStatus::Terminated(TerminationReason::SolverConverged)
            }
            None => TerminationStatus::Terminated(TerminationReason::SolverExit(
                "no step gains anything".to_owned(),
            )),
        }
    }
}
