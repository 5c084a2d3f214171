//! When the animals of a sample recruited, before any allowance for deaths.

use std::collections::HashMap;

use super::path::rate;
use super::random::{Purpose, Random, normal, pick, running_totals, stream, uniform};
use super::survey::Survey;
use crate::diagnostic::{Error, Result, codes};
use crate::graph::Input;
use crate::model::{Animal, Law, Rule, Stage};
use crate::numeric::sort_on;
use crate::population::recruitment::{MOST_RECRUITS, Recruitment};
use crate::population::recruits::pulse_time;
use crate::population::written::time_as_written;

/// Random recruitment keeps one level for this part of a unit of time.
const SPELLS_PER_UNIT: f64 = 12.0;
const SPELLS_PER_STREAM: i64 = 64;
const MOST_COHORTS: f64 = 2e6;
const MOST_JUMPS: usize = 10_000;

/// The recruitment to one stage.
pub struct BirthRate<'m> {
    date: f64,
    law: Option<&'m Law>,
    pulse_time: Option<f64>,
    /// The SD of the logarithm of random recruitment.
    spread: f64,
    seed: u64,
    scores: HashMap<i64, Vec<f64>>,
}

/// A stretch of dates, which has no length if it is a pulse.
struct Cohort {
    dates: [f64; 2],
    /// About the most that `recruitment` is in it.
    ceiling: f64,
}

/// The recruits of a stretch of the past.
pub struct Births<'m> {
    date: f64,
    law: Option<&'m Law>,
    cohorts: Vec<Cohort>,
    totals: Vec<f64>,
}

impl<'m> BirthRate<'m> {
    pub fn new(animal: &mut Animal<0>, stage: &'m Stage, survey: &Survey) -> Result<Self> {
        let dated = |rule| stage.law(rule).filter(|_| survey.time.is_some());
        let law = dated(Rule::Recruitment);
        if let Some(law) = law.filter(|law| law.uses_traits()) {
            let message = format!(
                "{} depends on a trait, but it counts all recruits together",
                law.title
            );
            let help = "use the trait's mean instead";
            return Err(Error::new(&codes::BAD_SETTING, message, help).at(&law.span));
        }
        Ok(Self {
            date: survey.time.unwrap_or(0.0),
            law,
            pulse_time: pulse_time(animal, stage)?
                .filter(|_| survey.time.is_some())
                .map(|phase| phase.value),
            spread: survey.recruit_cv.powi(2).ln_1p().sqrt(),
            seed: survey.seed,
            scores: HashMap::new(),
        })
    }

    /// Those that recruited from `young` to just under `old` before the sample.
    pub fn between(&mut self, animal: &mut Animal<0>, young: f64, old: f64) -> Result<Births<'m>> {
        if (self.pulse_time.is_some() || self.spread > 0.0) && old * SPELLS_PER_UNIT > MOST_COHORTS
        {
            let message =
                "these animals live through too many units of time to draw each one's recruits";
            let help = "measure time in years or seasons, or set `max_age`";
            return Err(Error::new(&codes::OVER_LIMIT, message, help));
        }
        let stretches = self.stretches(animal, self.date - old, self.date - young);
        let (mut cohorts, mut numbers) = (Vec::new(), Vec::new());
        for dates @ [from, to] in stretches {
            let ceiling = match self.law {
                Some(law) => within(dates).into_iter().try_fold(0.0, |most, date| {
                    rate(animal, law, [date; 3]).map(|rate| rate.max(most))
                })?,
                None => 1.0,
            };
            if ceiling > MOST_RECRUITS {
                return Err(Recruitment::<0>::new(self.law)?.endless());
            }
            let length = if self.pulse_time.is_some() {
                1.0
            } else {
                to - from
            };
            numbers.push(ceiling * length * self.strength(0.5 * (from + to)));
            cohorts.push(Cohort { dates, ceiling });
        }
        Ok(Births {
            date: self.date,
            law: self.law.filter(|law| law.varies),
            cohorts,
            totals: running_totals(numbers),
        })
    }

    fn stretches(&self, animal: &mut Animal<0>, from: f64, to: f64) -> Vec<[f64; 2]> {
        if let Some(phase) = self.pulse_time {
            let latest = |date: f64| (date - phase + 1e-9).floor() as i64;
            let pulses = latest(from) + 1..=latest(to);
            let date = |unit| time_as_written::<0>((phase + unit as f64).into(), 1.0).value;
            return pulses.map(|unit| [date(unit); 2]).collect();
        }
        let mut cuts = match self.law.filter(|law| law.uses(Input::Time)) {
            Some(law) => smooth_pieces(animal, law, [from, to], 512),
            None => vec![from, to],
        };
        if self.spread > 0.0 {
            let spells = spell_of(from) + 1..=spell_of(to);
            cuts.extend(spells.map(|spell| spell as f64 / SPELLS_PER_UNIT));
            cuts.sort_by(f64::total_cmp);
        }
        cuts.windows(2).map(|pair| [pair[0], pair[1]]).collect()
    }

    /// The random factor on recruitment. It depends on the seed and the date alone, so samples of
    /// several dates can share one history.
    fn strength(&mut self, date: f64) -> f64 {
        if self.spread == 0.0 {
            return 1.0;
        }
        let spell = spell_of(date);
        let block = spell.div_euclid(SPELLS_PER_STREAM);
        let scores = self.scores.entry(block).or_insert_with(|| {
            let mut random = stream(self.seed, Purpose::Recruitment, [block as u64, 0]);
            (0..SPELLS_PER_STREAM)
                .map(|_| normal(&mut random))
                .collect()
        });
        let z = scores[spell.rem_euclid(SPELLS_PER_STREAM) as usize];
        (self.spread * (z - 0.5 * self.spread)).exp()
    }
}

impl Births<'_> {
    /// How many there would be if recruitment were always at its ceiling.
    pub fn number(&self) -> f64 {
        self.totals.last().copied().unwrap_or(0.0)
    }

    /// The time since one of them recruited, and recruitment then as a share of its ceiling.
    pub fn draw(&self, animal: &mut Animal<0>, random: &mut Random) -> Result<(f64, f64)> {
        let Cohort { dates, ceiling } = self.cohorts[pick(&self.totals, random)];
        let date = dates[0] + (dates[1] - dates[0]) * uniform(random);
        let share = match self.law {
            Some(law) => rate(animal, law, [date; 3])? / ceiling,
            None => 1.0,
        };
        let time = time_as_written::<0>((self.date - date).into(), self.date);
        Ok((time.value.max(0.0), share))
    }
}

fn spell_of(date: f64) -> i64 {
    (date * SPELLS_PER_UNIT).floor() as i64
}

/// The middle of a short, smooth stretch, and points just inside its ends.
pub fn within([from, to]: [f64; 2]) -> [f64; 3] {
    [1e-6, 0.5, 1.0 - 1e-6].map(|part| from + part * (to - from))
}

/// Cuts a range into `count` even pieces, and again at every jump of a law of one argument.
pub fn smooth_pieces(
    animal: &mut Animal<0>,
    law: &Law,
    [from, to]: [f64; 2],
    count: u32,
) -> Vec<f64> {
    let even = |k| from + (to - from) * f64::from(k) / f64::from(count);
    let mut cuts: Vec<f64> = (0..=count).map(even).collect();
    for guard in &animal.model.sharp_guards([&**law]).list {
        let mut value = |x: f64| animal.value(&guard.function, [x; 3]);
        let mut samples: Vec<_> = cuts.iter().map(|&x| (x, value(x))).collect();
        guard.add_excursions(&mut value, &mut samples);
        for pair in samples.windows(2) {
            let room = MOST_JUMPS.saturating_sub(cuts.len());
            // The guards around this one must be seen on both sides of its jump.
            for jump in guard.changes(&mut value, pair[0], pair[1], room) {
                let margin = 1e-12 * (jump.abs() + to - from);
                cuts.extend([jump - margin, jump + margin].map(|x| x.clamp(from, to)));
            }
        }
        sort_on(&mut cuts, |&x| x);
    }
    cuts
}
