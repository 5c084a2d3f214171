//! The sum over dates of recruitment.

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::Rule;
use crate::numeric::{Cover, Dual, MAX_TERMS, Piece, Window, sort_distinct};
use crate::population::When;
use crate::population::growth::time_since_recruitment;
use crate::population::recruits::pulse_time;

use super::gauge::Gauge;
use super::horizon::Past;
use super::pour::Along;
use super::pulses::Entry;
use super::{History, Probe};

impl<'m, const N: usize> History<'_, 'm, N> {
    pub(super) fn over_births(
        &mut self,
        when: &When<N>,
        past: &Past<'m, N>,
    ) -> Result<Vec<Dual<N>>> {
        self.check_growth()?;
        let entries = match *when {
            When::Steady if self.tally.cuts.is_empty() && !self.growth_axes.is_empty() => {
                return self.lifetime_totals(past);
            }
            When::Steady => return self.continuously(&[0.0], past),
            When::Dates(dates) => match pulse_time(
                self.animal,
                &self.animal.model.stages()[self.recruits.stage],
            )? {
                Some(phase) => self.pulses(dates, phase, past)?,
                None => return self.continuously(dates, past),
            },
            When::Anniversaries(first) => {
                let mut entries = self.pulses(&[0.0], -first, past)?;
                entries.retain(|entry| entry.probe.elapsed.value > first.value - 0.5);
                entries
            }
            When::Ages { ages, born } => {
                let (start, date) = (self.recruits.age, self.recruits.age + born.unwrap_or(0.0));
                let entry = |(result, &age)| {
                    Ok(Entry {
                        probe: Probe {
                            date,
                            elapsed: time_since_recruitment(age, start)?,
                        },
                        result,
                        recruits: Dual::ONE,
                    })
                };
                ages.iter().enumerate().map(entry).collect::<Result<_>>()?
            }
        };
        self.add_up(entries, when.count())
    }

    fn continuously(&mut self, dates: &[f64], past: &Past<'m, N>) -> Result<Vec<Dual<N>>> {
        // Where all cohorts fare alike, those alive at date 0 stand for those of every date.
        let observed = if self.stationary { &[0.0] } else { dates };
        let earliest = observed.iter().copied().fold(f64::INFINITY, f64::min);
        let window = |&date: &f64| Window {
            lo: -past.horizon + if past.sharp { date } else { earliest },
            hi: date.into(),
        };
        let windows: Vec<_> = observed.iter().map(window).collect();
        let hints = self.birth_hints(observed, past)?;
        let cover = Cover {
            windows: &windows,
            first_terms: 13,
            max_halvings: 32,
            hints: &hints,
        };
        let innermost = self.growth_axes.is_empty() && self.legs.len() == 1;
        let (judge, mut gauge) = (self.judge(), Gauge::default());
        let accurate = |item, piece: &Piece<N>| match innermost {
            true => judge.state_is_accurate(piece, piece.width().value / judge.lifetime),
            false if judge.singly => Gauge::default().accepts(
                0,
                piece,
                judge.tally,
                judge.range,
                judge.lifetime,
                10.0 * judge.tolerance,
            ),
            false => gauge.accepts(
                item,
                piece,
                judge.tally,
                judge.range,
                judge.lifetime,
                3.0 * judge.tolerance,
            ),
        };
        let sample = |births: &[Dual<N>], items: &[usize]| {
            let at = |&date: &Dual<N>| {
                items.iter().map(move |&item| Probe {
                    date,
                    elapsed: -date + observed[item],
                })
            };
            let probes: Vec<_> = births.iter().flat_map(at).collect();
            if innermost {
                self.states(&probes, &[], self.share)
            } else {
                self.cohorts(&probes, &[])
            }
        };
        let pieces = cover.run(sample, accurate)?;
        let width = self.tally.len();
        let mut sums = vec![Dual::ZERO; dates.len() * width];
        for (item, piece) in &pieces {
            for result in if self.stationary {
                0..dates.len()
            } else {
                *item..item + 1
            } {
                let (sums, shift) = (
                    &mut sums[result * width..][..width],
                    dates[result] - observed[*item],
                );
                if innermost {
                    self.pour(
                        piece,
                        &Along::Births {
                            supply: &past.supply,
                            shift,
                        },
                        Dual::ONE,
                        sums,
                    )?;
                    continue;
                }
                let moments = past.supply.moments(self.animal, piece, shift)?;
                add_products(sums, piece, &moments);
            }
        }
        Ok(sums)
    }

    /// Totals over all sizes need no inverting, so here each kind of animal is followed through its
    /// whole life, and the traits are averaged last. Heavy fishing then costs no more than light.
    fn lifetime_totals(&mut self, past: &Past<'m, N>) -> Result<Vec<Dual<N>>> {
        let midlife = Probe {
            date: Dual::ZERO,
            elapsed: past.horizon.min((2.0 * self.lifetime).into()),
        };
        let switches = vec![midlife.elapsed * 0.3; self.legs.len() - 1];
        let inner = self.strongest_traits(&[midlife], &switches)?[0];
        let (growers, centre, judge) = (self.growers(inner)?, self.animal.traits(), self.judge());
        let axes = std::mem::take(&mut self.growth_axes);
        let (mut sums, share) = (vec![Dual::ZERO; self.tally.len()], self.share);
        for slice in &growers.slices {
            self.animal.set_traits(&slice.traits);
            let ((lo, hi), mut gauge) = (slice.within(6.0), Gauge::default());
            let ends = [lo, (lo + hi) * 0.5, hi];
            let sample = |scores: &[Dual<N>], _: &[usize]| {
                let mut values = Vec::new();
                for &z in scores {
                    self.animal
                        .set_trait(growers.axis.index, growers.axis.at(z));
                    self.share = share * slice.share_near(z.value);
                    let weight = growers.axis.ln_density(z).exp() * slice.weight;
                    values.extend(
                        self.continuously(&[0.0], past)?
                            .into_iter()
                            .map(|total| total * weight),
                    );
                }
                Ok(values)
            };
            let tolerance = 10.0 * judge.tolerance / slice.share_near(slice.peak()).sqrt().min(1.0);
            let accurate = |_, piece: &Piece<N>| {
                gauge.accepts(0, piece, judge.tally, judge.range, 2.5, tolerance)
            };
            let windows = [0, 1].map(|half| Window {
                lo: ends[half],
                hi: ends[half + 1],
            });
            let cover = Cover {
                windows: &windows,
                first_terms: 13,
                max_halvings: 10,
                hints: &[],
            };
            for (_, piece) in cover.run(sample, accurate)? {
                sums.iter_mut()
                    .zip(piece.integrals())
                    .for_each(|(sum, integral)| *sum += integral);
            }
        }
        (self.growth_axes, self.share) = (axes, share);
        self.animal.set_traits(&centre);
        Ok(sums)
    }

    /// Dates of recruitment at which a cohort's fate may change abruptly.
    fn birth_hints(&mut self, observed: &[f64], past: &Past<'m, N>) -> Result<Vec<Dual<N>>> {
        let mut hints = Vec::new();
        if self.stationary
            && self.growth_axes.is_empty()
            && self.legs.len() == 1
            && !self.legs[0].guards.list.is_empty()
        {
            // All share one path, so its events fall at the same ages for all.
            self.states(
                &[Probe {
                    date: Dual::ZERO,
                    elapsed: past.horizon,
                }],
                &[],
                self.share,
            )?;
            hints.extend(self.legs[0].events.iter().map(|&elapsed| -elapsed));
        }
        let marks = self.legs[0].marks.clone().unwrap_or_default();
        let dated = self
            .rates
            .iter()
            .any(|rate| rate.uses(Input::Time) && rate.guarded);
        hints.extend(marks.dates.iter().filter(|_| dated));
        if let &[date] = observed {
            let stages = self
                .last_leg()
                .stages
                .iter()
                .map(|&stage| &self.animal.model.stages()[stage]);
            let limits: Vec<_> = stages.filter_map(|stage| stage.law(Rule::MaxAge)).collect();
            let ages = limits
                .into_iter()
                .map(|limit| self.animal.setting(limit))
                .chain(marks.ages.iter().copied());
            hints.extend(
                ages.filter(|age| age.value.is_finite())
                    .map(|age| self.recruits.age - age + date),
            );
        }
        sort_distinct(&mut hints);
        Ok(hints)
    }
}

/// Adds to each of `sums` its component's terms, each times its weight.
pub(super) fn add_products<const N: usize>(
    sums: &mut [Dual<N>],
    piece: &Piece<N>,
    weights: &[Dual<N>; MAX_TERMS],
) {
    for (sum, series) in sums.iter_mut().zip(piece.components()) {
        *sum += series
            .iter()
            .zip(weights)
            .map(|(&term, &weight)| term * weight)
            .sum();
    }
}
