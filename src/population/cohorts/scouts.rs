//! Scouts: animals with middling and with extreme traits, which show how long any can live.
//!
//! A refuge may lie between them, as where only a narrow range of asymptotes escapes every gear. So a sweep
//! looks out for animals that outlive them, and the hardiest of those join them.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::diagnostic::Result;
use crate::graph::Input;
use crate::model::{Animal, Function, Rule};
use crate::numeric::{extent, sort_on};
use crate::population::resolution::USUAL;
use crate::population::traits::{Axis, Kinks};

use super::individual::Individual;
use super::plan::{Horizon, Plan};

/// The scores of the scouts, on one trait at a time. Each counts for at least a twentieth of the
/// animals that lie beyond the one before it, which the truncation has room for.
const SCORES: [f64; 6] = [-5.0, -3.7, -2.5, 2.5, 3.7, 5.0];

/// Two traits together can spare animals that neither does alone, so there are scouts this far out
/// along the diagonals of each pair.
const DIAGONALS: [f64; 2] = [3.7, 5.0];

/// Where losses depend on size, animals that stop growing at a safe size outlive those on either
/// side of them. So there are scouts between those too, and this far to each side of every score at
/// which growth ends at a jump.
const BETWEEN: [f64; 4] = [-1.7, -0.9, 0.9, 1.7];
const ASIDE: f64 = 0.02;
const MOST_BESIDE: usize = 12;

/// A scout that cannot grow gives way to one at these shares of its scores, since animals that barely
/// grow are never fished.
const NEARER: [f64; 5] = [1.0, 0.9, 0.8, 0.65, 0.5];

/// A later leg may be entered at any size, so its scouts start at these shares of the range.
const ENTRIES: [f64; 3] = [0.0, 0.25, 0.5];

/// Scouts with less than this share stand for the tails of the traits.
pub const RARE: f64 = 1e-5;

/// The ages up to the horizon are cut into this many bands, and one more holds the horizon itself.
/// The first few are too young to tell a refuge.
const BANDS: usize = 8;
const YOUNG: usize = 2;

/// For each band of ages, the animal that a sweep has found to outlive the scouts by most, and by what factor.
#[derive(Default)]
pub struct Hardiest<const N: usize>([Option<(Individual<N>, f64)>; BANDS + 1]);

impl<const N: usize> Hardiest<N> {
    /// The share `alive` of those like `who` live for the time `elapsed`.
    #[inline(always)]
    pub fn meet(&mut self, horizon: &Horizon<N>, who: &Individual<N>, elapsed: f64, alive: f64) {
        /// The last point of a slab falls short of its end by less than this factor.
        const SHORT: f64 = 1.0 + 1e-5;
        /// Between two scouts, smooth rules alone let an animal outlive both by about this factor.
        const OUTLIVING: f64 = 3.0;
        let (elapsed, held) = (elapsed * SHORT, who.share * alive);
        let band = ((BANDS as f64 * elapsed / horizon.elapsed.value) as usize).min(BANDS);
        if who.share < RARE || band < YOUNG {
            return;
        }
        // No scout switches growth rule, so of the animals that do, any may be hardier.
        let (lead, least) = (horizon.rung_below(elapsed))
            .map_or((held, 0.0), |rung| (held / rung.alive, OUTLIVING));
        if lead > self.0[band].as_ref().map_or(least, |known| known.1) {
            self.0[band] = Some((*who, lead));
        }
    }

    /// The hardiest is last. Each counts for a part of its share, so that only a real refuge makes the horizon longer.
    pub fn scouts(&self) -> impl Iterator<Item = Individual<N>> {
        const PART: f64 = 0.1;
        let mut found = Vec::from_iter(self.0.into_iter().flatten());
        sort_on(&mut found, |(_, lead)| *lead);
        found.into_iter().map(|(who, _)| Individual {
            share: PART * who.share,
            switches: [None; _],
            ..who
        })
    }
}

/// Each scout's scores, on those traits in which it is not middling.
fn scores<const N: usize>(
    animal: &mut Animal<N>,
    plan: &Plan<N>,
    leg: usize,
) -> Result<Vec<Vec<(Axis<N>, f64)>>> {
    let (route, leg) = (plan.route, &plan.legs[leg]);
    let (growths, mut scores) = ([&**leg.growth], Vec::new());
    for (place, &axis) in route.axes.iter().enumerate() {
        scores.extend(SCORES.map(|z| vec![(axis, z)]));
        // A total may rest on animals further out, if they hardly die or alone escape fishing.
        let has_room = |z: &f64| !route.resolution.is_rough() && z.abs() < axis.room(z.signum());
        let far = [-USUAL, USUAL].into_iter().filter(has_room);
        scores.extend(far.map(|z| vec![(axis, z)]));
        for &other in &route.axes[..place] {
            for z in DIAGONALS.map(|distance| distance * FRAC_1_SQRT_2) {
                let corners = [[z, z], [z, -z], [-z, z], [-z, -z]];
                scores.extend(corners.map(|[a, b]| vec![(axis, a), (other, b)]));
            }
        }
        if leg.loses_by_size() && leg.growth.uses(Input::Trait(axis.index)) {
            let jumps = route
                .recruits
                .size_scan(route.range, &[])
                .breaks(animal, leg.guards.common())?;
            let moment = [route.growing[1], route.growing[2]];
            let cuts = Kinks::default()
                .with_growth(&growths, &jumps, moment)
                .with_jumps(&jumps, None)
                .along(animal, &axis, &[]);
            let beside = cuts
                .iter()
                .flat_map(|cut| [-ASIDE, ASIDE].map(|aside| cut.z.value + aside));
            let near = beside
                .filter(|z| z.abs() < SCORES[SCORES.len() - 1])
                .take(MOST_BESIDE);
            scores.extend(near.chain(BETWEEN).map(|z| vec![(axis, z)]));
        }
    }
    Ok(scores)
}

/// Those for the leg at this place: the middling animal first, and the `hardy` last.
pub fn scouts<const N: usize>(
    animal: &mut Animal<N>,
    plan: &Plan<N>,
    leg: usize,
    hardy: &[Individual<N>],
) -> Result<Vec<Individual<N>>> {
    let (route, centre) = (plan.route, animal.traits());
    let growth = (route.stage(route.recruits.stage).need(Rule::Growth)?).ability(animal.model);
    let mut scouts = vec![Individual::new(centre, 1.0)];
    for scores in scores(animal, plan, leg)? {
        for nearer in NEARER {
            let mut square = 0.0;
            for (axis, z) in &scores {
                animal.set_trait(axis.index, axis.at((z * nearer).into()));
                square += (z * nearer).powi(2);
            }
            if animal.value(growth, route.growing.map(|x| x.value)) > 0.0 {
                scouts.push(Individual::new(animal.traits(), (-0.5 * square).exp()));
                break;
            }
        }
        animal.set_traits(&centre);
    }
    scouts.extend(hardy);
    if leg > 0 {
        scouts = scouts.repeat(ENTRIES.len());
        let each = scouts.len() / ENTRIES.len();
        for (place, scout) in scouts.iter_mut().enumerate() {
            scout.start = Some((
                leg,
                route.recruits.size.value + ENTRIES[place / each] * route.range,
            ));
        }
    }
    Ok(scouts)
}

/// The ages at `date`, past the `horizon`, of cohorts that may have fared far better than those on either side,
/// as one does that passed through a fishery while it was closed.
pub fn odd_cohorts<const N: usize>(plan: &Plan<N>, date: f64, horizon: f64) -> Vec<f64> {
    const MOST: f64 = 256.0;
    let mut losses = plan.legs.iter().flat_map(|leg| leg.integrated());
    // If all ages suffer alike, no cohort outlives a younger one.
    if !(plan.route.is_dated() && losses.any(|law| law.uses(Input::Size) || law.uses(Input::Age))) {
        return Vec::new();
    }
    let jumps = Vec::from_iter(plan.breakpoints.dates.iter().map(|date| date.value));
    let gaps = jumps.windows(2).map(|pair| pair[1] - pair[0]);
    let mut briefest = gaps.fold(plan.briefest, f64::min);
    let [mut first, _] = extent(
        jumps
            .into_iter()
            .chain(plan.bends.iter().map(|bend| bend.0)),
    );
    // A rule of the date of birth tells no dates, and is taken to go by year classes.
    let is_of_birth = |guard: &Function| guard.uses(Input::Time) && guard.uses(Input::Age);
    let mut guards = plan.legs.iter().flat_map(|leg| &leg.guards.list);
    if guards.any(|guard| is_of_birth(&guard.function)) {
        (briefest, first) = (briefest.min(1.0), f64::NEG_INFINITY);
    }
    // Those that were old before anything changed are all alike.
    let span = (date - first + horizon).min(plan.horizon.elapsed.value) - horizon;
    let count = (2.0 * span / briefest).ceil().min(MOST);
    let ages = (1..=count as usize).map(|k| horizon + span * k as f64 / count);
    ages.filter(|_| span > 0.0).collect()
}
