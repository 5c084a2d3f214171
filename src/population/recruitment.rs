//! The rate of recruitment over time.

use crate::diagnostic::{Error, Result, codes};
use crate::model::{Animal, At, Law};
use crate::numeric::{Dual, MAX_NODES, PerNode};

use super::timeline::{Span, Timeline};
use super::written::time_as_written;

/// Past this rate of recruitment, reaching further back could overflow.
pub const MOST_RECRUITS: f64 = 1e75;

pub struct Recruitment<'m, const N: usize> {
    /// `None` for one recruit per unit time.
    law: Option<&'m Law>,
    /// Once it has been surveyed, if it changes.
    pub timeline: Option<Timeline<N>>,
}

impl<'m, const N: usize> Recruitment<'m, N> {
    pub fn new(law: Option<&'m Law>) -> Result<Self> {
        if let Some(law) = law.filter(|law| law.uses_traits()) {
            let message = format!(
                "{} depends on a trait, but it counts the recruits of all traits together",
                law.title
            );
            let help = "use the trait's mean instead";
            return Err(Error::new(&codes::BAD_SETTING, message, help).at(&law.span));
        }
        let law = law.filter(|law| law.constant != Some(1.0));
        Ok(Self {
            law,
            timeline: None,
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
        let survey = |law: &Law| Timeline::new(animal, law, Span::of_dates(lo, hi), tolerance);
        self.timeline = self.law.filter(|law| law.varies).map(survey).transpose()?;
        Ok(())
    }

    pub fn is_one(&self) -> bool {
        self.law.is_none()
    }

    /// The rate at up to [`MAX_NODES`] dates, in order. If any have been surveyed, a step function holds its ends beyond those.
    #[inline(always)]
    pub fn rates(&self, animal: &mut Animal<N>, dates: &[Dual<N>]) -> Result<PerNode<Dual<N>>> {
        let mut rates = [Dual::ONE; MAX_NODES];
        let steps = self
            .timeline
            .as_ref()
            .filter(|known| known.is_stepwise && known.is_rate);
        if let Some(steps) = steps {
            let ends =
                [dates[0], dates[dates.len() - 1]].map(|date| steps.integral.piece_at(date.value));
            if ends[0] == ends[1] {
                return Ok([steps.integral.place_in(ends[0], dates[0]).slope(0); MAX_NODES]);
            }
            rates
                .iter_mut()
                .zip(dates)
                .for_each(|(rate, &date)| *rate = steps.rate(date));
            return Ok(rates);
        }
        self.read(animal, dates)
    }

    /// The recruits of the pulse that came `elapsed` before `date`. The rule may jump just then, so it is read as written.
    pub fn of_pulse(&self, animal: &mut Animal<N>, elapsed: Dual<N>, date: f64) -> Result<Dual<N>> {
        Ok(self.read(
            animal,
            &[time_as_written(-elapsed + date, date.abs() + elapsed.value)],
        )?[0])
    }

    #[inline(always)]
    fn read(&self, animal: &mut Animal<N>, dates: &[Dual<N>]) -> Result<PerNode<Dual<N>>> {
        let mut rates = [Dual::ONE; MAX_NODES];
        let at = At {
            size: dates,
            time: dates,
            age: dates,
        };
        let fault = self.law.and_then(|law| animal.rate(law, at, &mut rates));
        fault.map_or(Ok(rates), |fault| Err(fault.error()))
    }

    /// The error for a rate that rises into the past about as fast as survival falls.
    pub fn endless(&self) -> Error {
        let message = "`recruitment` rises into the past so fast that the old never cease to count";
        let help =
            "hold it level before some date, as with max(t, 1980) in place of t, or set `max_age`";
        let error = Error::new(&codes::NEVER_DIE, message, help);
        self.law
            .iter()
            .fold(error, |error, law| error.at(&law.span))
    }

    /// Roughly the mean rate between two surveyed dates, relative to what a constant rate would be.
    pub fn mean_rate(&self, lo: f64, hi: f64) -> f64 {
        /// A rise in the integral by less than this share of it has lost its digits.
        const LOST: f64 = 1e-9;
        let Some(timeline) = &self.timeline else {
            return 1.0;
        };
        let rates = (0..MAX_NODES)
            .map(|k| timeline.rate((lo + (hi - lo) * (k as f64 + 0.5) / MAX_NODES as f64).into()));
        let sampled = rates.map(|rate| rate.value).sum::<f64>() / MAX_NODES as f64;
        let [before, after] = [lo, hi].map(|date| timeline.total(date.into()).value);
        match after - before > LOST * after.abs() {
            true => (after - before) / (hi - lo),
            false => sampled.max(0.0),
        }
    }
}
