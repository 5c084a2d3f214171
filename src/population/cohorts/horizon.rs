//! How far into the past a population reaches.
//!
//! Scouts are followed to ever greater ages, until those older hold too little of any total to count.

use crate::diagnostic::Result;
use crate::model::{Animal, At, Rule};
use crate::numeric::{Dual, MAX_NODES};
use crate::population::When;
use crate::population::recruitment::MOST_RECRUITS;
use crate::population::recruits::{mortality_of_old, never_die};

use super::individual::Individual;
use super::lives::{Ages, Lives};
use super::plan::{Horizon, Plan, Rung};
use super::routes::Route;
use super::schedule::Schedule;
use super::scouts::{RARE, odd_cohorts, scouts};

/// The ages tried rise by this ratio, in this many rungs up to the reach of a plan.
const RATIO: f64 = 1.189_207_115_002_721;
const RUNGS: i32 = 40;

/// The most dates at which the horizon is checked.
const CHECKS: usize = 4;

/// If animals still live at this many times the first guess, they are taken never to die. Dated
/// rules must be tabulated all the way, so they are given up sooner.
const LONGEST: [f64; 2] = [1e12, 1e3];

/// While more than this share outlive a plan, the next reaches four times as far, and not twice.
const MANY_LEFT: f64 = 1e-3;

/// If a scout in the tail of a trait lives so long as to make up this share of all animals, those that
/// no scout stands for would spoil the result.
const HEAVY: f64 = 2e-3;

/// A first guess is about this many lifetimes of a middling animal that is not fished.
const LIFETIMES: f64 = 25.0;

/// A switch is as good as instant if it is this many times as fast as animals grow up or die.
const INSTANT: f64 = 1e6;

/// A bad rule is for the sweep to report, so a scout meets it as an animal this much rarer would.
const FORBEARING: f64 = 1e-2;

/// Each age is read at this share of itself, since the last may be the greatest, at which all have just died.
const JUST_SHORT: f64 = 1.0 - 1e-9;

/// The plan for `route`, with a horizon beyond which no animals count. `hardy` are further scouts.
pub fn plan<'a, 'm, const N: usize>(
    animal: &mut Animal<'m, N>,
    route: &'a Route<'a, 'm, N>,
    separate: bool,
    hardy: &[Individual<N>],
) -> Result<Plan<'a, 'm, N>> {
    let youngest = route.recruits.age;
    let ([guess, growing], centre) = (first_guess(animal, route)?, animal.traits());
    let plan_to = |animal: &mut Animal<'m, N>, reach: f64| {
        let most_switching = INSTANT * growing.max(LIFETIMES / guess).max(reach.recip());
        Plan::new(animal, route, reach, most_switching, separate)
    };
    if let When::Ages { ages, .. } = route.when {
        let oldest = ages
            .iter()
            .copied()
            .filter(|age| age.is_finite())
            .fold(youngest.value, f64::max);
        return plan_to(animal, oldest - youngest.value);
    }
    let limits = route
        .last_stages()
        .iter()
        .filter_map(|&stage| route.stage(stage).law(Rule::MaxAge));
    let limit = limits
        .map(|law| animal.setting(law) - youngest)
        .fold(Dual::ZERO, Dual::max);
    let (mut reach, mut usual) = (guess, None);
    loop {
        let mut plan = plan_to(animal, reach.min(limit.value))?;
        let (mut horizon, [left, rarest]) = survey(animal, &plan, hardy)?;
        animal.set_traits(&centre);
        let stage = route.stage(route.last_stages()[0]);
        // Only the first survey has rungs short enough to tell a usual lifetime.
        let usual = *usual.get_or_insert(horizon.lifetime.max(guess / LIFETIMES));
        if limit.value > reach && rarest > HEAVY * usual {
            return Err(never_die(
                stage,
                "in the tail of a trait for their cohorts to be added up",
            ));
        }
        if horizon.elapsed.value <= reach || limit.value <= reach {
            horizon.elapsed = limit.min(horizon.elapsed);
            (plan.horizon, plan.refuge) = (horizon, hardy.last().map(|who| who.scores));
            return Ok(plan);
        }
        let first = route.when.date_range()[0];
        if plan.recruitment.mean_rate(first - reach, first) > MOST_RECRUITS {
            return Err(plan.recruitment.endless());
        }
        let longest = LONGEST[usize::from(route.is_dated() && left > 0.5)];
        if reach > longest * guess {
            return Err(never_die(stage, "for the population to have a total"));
        }
        reach *= if left > MANY_LEFT { 4.0 } else { 2.0 };
    }
}

/// A power of 2 in which a middling animal's rate of death would leave next to none, and the share of
/// their range by which recruits grow in a unit of time.
fn first_guess<const N: usize>(animal: &mut Animal<N>, route: &Route<N>) -> Result<[f64; 2]> {
    /// Midlife is this share of the range of sizes.
    const MIDLIFE: f64 = 0.3;
    /// Where hardly any die then, this share of the rate of growth stands in, up to so many times that of death.
    const OF_GROWTH: f64 = 0.1;
    const FASTEST: f64 = 100.0;
    /// A further hazard, for the old weighing more than the young.
    const SPARE: f64 = 4.0;
    let (recruits, stage) = (route.recruits, route.stage(route.recruits.stage));
    let midlife = [
        recruits.size.value + MIDLIFE * route.range,
        route.when.date_range()[0],
        recruits.age.value + 1.0,
    ];
    let growth =
        animal.value(stage.need(Rule::Growth)?, route.growing.map(|x| x.value)) / route.range;
    // A stage in which none die is left by switching.
    let stages = recruits.stages(animal.model).into_iter();
    let laws = stages.filter_map(|stage| route.stage(stage).law(Rule::Mortality));
    let mut rates = laws.map(|law| animal.value(law, midlife));
    let mut mortality = rates.find(|&rate| rate > 0.0).unwrap_or(0.0);
    if route.is_dated() {
        let largest = [recruits.size.value + route.range, midlife[1]];
        mortality = mortality.min(mortality_of_old(animal, route.last_stages(), largest));
    }
    let fastest = if mortality > 0.0 {
        FASTEST * mortality
    } else {
        f64::INFINITY
    };
    let rate = mortality.max((OF_GROWTH * growth).min(fastest));
    let guess = (SPARE - route.resolution.truncation().ln()) / rate;
    Ok(match guess.is_normal() && guess > 0.0 {
        true => [guess.log2().ceil().exp2(), growth],
        false => [1.0, growth],
    })
}

/// The horizon, which is infinite if the plan does not reach it; the greatest survival at the plan's reach;
/// and the most time that a rare scout lives, times its share.
fn survey<'m, const N: usize>(
    animal: &mut Animal<'m, N>,
    plan: &Plan<'_, 'm, N>,
    hardy: &[Individual<N>],
) -> Result<(Horizon<N>, [f64; 2])> {
    let (reach, [first, last]) = (plan.horizon.elapsed.value, plan.route.when.date_range());
    let ages: Vec<f64> = (1..=RUNGS)
        .map(|rung| reach * RATIO.powi(rung - RUNGS))
        .collect();
    let checks = plan.route.when.count().min(CHECKS);
    let mut lives = Lives::new(animal, plan, plan.path_factor(|| false));
    let mut total = Horizon::at(0.0);
    let [mut left, mut rarest] = [0f64; 2];
    for leg in 0..plan.legs.len() {
        let (scouts, mut farthest) = (scouts(animal, plan, leg, hardy)?, Horizon::at(0.0));
        let mut most = vec![0.0; ages.len()];
        for check in 0..checks {
            let date = last - (last - first) * check as f64 / (checks - 1).max(1) as f64;
            let mut follow = |scouts, ages: &[f64]| {
                Survivorship::of_scouts(animal, &mut lives, plan, (scouts, leg), date, ages)
            };
            let mut survivorship = follow(&scouts, &ages)?;
            let mut found = survivorship.horizon(plan, date, &ages)?;
            let between = match check == 0 || check + 1 == checks {
                true => odd_cohorts(plan, date, found.elapsed.value),
                false => Vec::new(),
            };
            if !between.is_empty() {
                survivorship.raise(&ages, &follow(&scouts[..1], &between)?, &between);
                found = survivorship.horizon(plan, date, &ages)?;
            }
            (most.iter_mut().zip(&survivorship.alive[0]))
                .for_each(|(most, alive)| *most = alive.max(*most));
            rarest = rarest.max(survivorship.rarest);
            if found.elapsed.value > farthest.elapsed.value {
                farthest = found;
            }
        }
        (farthest.rungs.iter_mut().zip(&most)).for_each(|(rung, &most)| rung.alive = most);
        left = left.max(most[ages.len() - 1]);
        total.elapsed += farthest.elapsed;
        total.lifetime += farthest.lifetime;
        if plan.legs.len() == 1 {
            total.rungs = farthest.rungs;
        }
    }
    Ok((total, [left, rarest]))
}

/// At each age, the most that any scout counts for: as a number, and then in each row of the tally.
struct Survivorship {
    alive: Vec<Vec<f64>>,
    /// The share of the scout that counts for most as a number.
    rarities: Vec<f64>,
    /// The most time that a rare scout lives, times its share.
    rarest: f64,
}

impl Survivorship {
    fn of_scouts<'m, const N: usize>(
        animal: &mut Animal<'m, N>,
        lives: &mut Lives<'_, 'm, N>,
        plan: &Plan<'_, 'm, N>,
        (scouts, leg): (&[Individual<N>], usize),
        date: f64,
        ages: &[f64],
    ) -> Result<Self> {
        let (tally, stages) = (plan.route.tally, &plan.legs[leg].stages);
        let rows = if leg + 1 == plan.legs.len() {
            tally.rows.len()
        } else {
            0
        };
        let schedule = Schedule::new(plan, &[(0, date)], Vec::new(), false);
        let mut survivorship = Self {
            alive: vec![vec![0.0; ages.len()]; 1 + rows],
            rarities: vec![1.0; ages.len()],
            rarest: 0.0,
        };
        let (mut sizes, mut alive) = (
            [Dual::ZERO; MAX_NODES],
            vec![[Dual::ZERO; MAX_NODES]; stages.len()],
        );
        let (mut rungs, norm) = (Ages::default(), animal.error_norm());
        for scout in scouts {
            let share = if leg == 0 {
                FORBEARING * scout.share
            } else {
                0.0
            };
            let line = lives.line(
                animal,
                Individual { share, ..*scout },
                (&schedule, &[]),
                false,
            )?;
            let mut lived = 0.0;
            for (chunk, ages) in ages.chunks(MAX_NODES).enumerate() {
                let elapsed: Vec<_> = ages
                    .iter()
                    .map(|age| Dual::constant(age * JUST_SHORT))
                    .collect();
                rungs.set(plan, &schedule, &elapsed);
                lives.states(animal, (&line, &schedule), &rungs, &mut sizes, &mut alive)?;
                // A stage that none enter while some rate is 0 still counts in the derivative by that rate.
                let empty = alive
                    .iter_mut()
                    .flatten()
                    .filter(|alive| alive.value == 0.0);
                empty.for_each(|alive| alive.value = norm.reach(*alive));
                let rungs = alive.iter().flat_map(|alive| alive.iter().zip(ages));
                lived += RATIO.ln() * rungs.map(|(alive, age)| alive.value * age).sum::<f64>();
                animal.set_traits(&scout.traits);
                let age: Vec<_> = elapsed
                    .iter()
                    .map(|&elapsed| plan.route.recruits.age + elapsed)
                    .collect();
                let at = At {
                    size: &sizes[..age.len()],
                    time: &[date.into(); MAX_NODES],
                    age: &age,
                };
                for (row, most) in survivorship.alive.iter_mut().enumerate() {
                    for (stage, mut amounts) in stages.iter().zip(alive.iter().copied()) {
                        if row > 0 {
                            tally.weigh(animal, stage.index, row - 1, at, &mut amounts);
                            let pairs = amounts.iter_mut().zip(at.size);
                            pairs.for_each(|(amount, size)| {
                                amount.value *= tally.counts_for(size.value)
                            });
                        }
                        for (rung, amount) in (chunk * MAX_NODES..).zip(&amounts[..age.len()]) {
                            let held = scout.share * amount.value;
                            if row == 0 && held > most[rung] {
                                survivorship.rarities[rung] = scout.share;
                            }
                            most[rung] = most[rung].max(held);
                        }
                    }
                }
            }
            if scout.share < RARE {
                survivorship.rarest = survivorship.rarest.max(scout.share * lived);
            }
        }
        Ok(survivorship)
    }

    /// Lets each rung of `ages` stand for any `other` cohort, of those `between` it and the next, that fares better.
    fn raise(&mut self, ages: &[f64], other: &Self, between: &[f64]) {
        for (own, other) in self.alive.iter_mut().zip(&other.alive) {
            for (age, &alive) in between.iter().zip(other) {
                let rung = ages.partition_point(|rung| rung < age).saturating_sub(1);
                own[rung] = own[rung].max(alive);
            }
        }
    }

    /// For each rung, about how many of those in `row` are older, given the `peaks` of recruitment up to each.
    /// That is survival over its rate of decline, or more where older cohorts were larger or fared better.
    fn older(&self, row: usize, ages: &[f64], peaks: &[f64]) -> Vec<f64> {
        let (alive, mut older, mut most) = (&self.alive[row], vec![0.0; ages.len()], 0f64);
        for (rung, &age) in ages.iter().enumerate().rev() {
            let before = rung.saturating_sub(1);
            let decline = (alive[before] / alive[rung]).ln() / (age - ages[before]);
            let time = if decline * age > 1.0 {
                decline.recip()
            } else {
                age
            };
            most = most.max(alive[rung] * time * peaks[(rung + 1).min(ages.len() - 1)]);
            older[rung] = most;
        }
        older
    }

    fn horizon<const N: usize>(
        &self,
        plan: &Plan<N>,
        date: f64,
        ages: &[f64],
    ) -> Result<Horizon<N>> {
        /// None are followed past this share of all animals.
        const EXTINCT: f64 = 1e-80;
        /// A weight that has come to this would soon overflow.
        const VAST: f64 = 1e150;
        /// A row with less than this share still to come has a total, however deep a search wanted to go.
        const OWING: f64 = 1e-9;
        let (route, allowed) = (plan.route, plan.route.resolution.truncation());
        // A row that holds nothing yet is given up at this share, and so is a total that is as good as none.
        // A sample's shares are ratios, so it is never too small to count.
        let (least, none) = match route.tally.edges.is_empty() {
            true => (allowed.powi(3), allowed.powi(3)),
            false => (allowed.powi(2), EXTINCT),
        };
        let mut horizon = Horizon {
            lifetime: 0.0,
            ..Horizon::at(f64::INFINITY)
        };
        let spans = || [0.0].iter().chain(ages).zip(ages);
        let mean_rate = |(younger, age)| plan.recruitment.mean_rate(date - age, date - younger);
        let rates = Vec::from_iter(spans().map(mean_rate));
        let mut peaks = rates.clone();
        (1..peaks.len()).for_each(|rung| peaks[rung] = peaks[rung].max(peaks[rung - 1]));
        let older = Vec::from_iter((0..self.alive.len()).map(|row| self.older(row, ages, &peaks)));
        let mut totals = vec![0.0; self.alive.len()];
        for (rung, (younger, &age)) in spans().enumerate() {
            horizon.lifetime += (age - younger) * if rung == 0 { 1.0 } else { self.alive[0][rung] };
            for (total, alive) in totals.iter_mut().zip(&self.alive) {
                *total += (age - younger) * rates[rung] * alive[rung];
            }
            let share = |row: usize| match totals[row] > 0.0 {
                true => older[row][rung] / totals[row],
                false => f64::INFINITY,
            };
            // The greatest share still to come of a row that is more than `floor` for each animal.
            let owed = |floor: f64| {
                let rows = (1..totals.len()).filter(|&row| older[row][rung] > floor * totals[0]);
                rows.map(share).fold(0.0, f64::max)
            };
            let (number, rows) = (share(0), (1..totals.len()).map(share).fold(0.0, f64::max));
            let counting = number.max(rows.min(number / allowed)).max(owed(none));
            horizon.rungs.push(Rung {
                elapsed: age,
                older: counting,
                alive: self.alive[0][rung],
                rarity: self.rarities[rung],
            });
            let may_overflow = self.alive.iter().any(|row| row[rung] > VAST);
            if may_overflow || number < EXTINCT && owed(least) > allowed.max(OWING) {
                let stage = route.stage(route.last_stages()[0]);
                return Err(never_die(stage, "to offset what the old gain in weight"));
            }
            let is_empty =
                totals[0] + older[0][rung] == 0.0 && self.alive[0][rung] < EXTINCT * allowed;
            let is_spent = number < least && owed(none) < allowed || number < EXTINCT;
            if number.max(rows) < allowed || is_spent || is_empty {
                horizon.elapsed = age.into();
                break;
            }
        }
        Ok(horizon)
    }
}
