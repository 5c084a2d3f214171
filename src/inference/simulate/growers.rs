//! Drawing the traits of an animal that can grow at a given size.
//!
//! Usually a few tries find one. Far above the mean asymptote they do not, so there the space of
//! the traits' scores is cut into boxes until those that are left hold mostly growers.

use super::random::{Random, pick, running_totals, uniform};
use super::traits::Trait;
use crate::diagnostic::Result;
use crate::graph::{Input, MAX_TRAITS};
use crate::model::{Animal, Function, Law};
use crate::numeric::special::{normal_cdf, normal_quantile};

const PLAIN_TRIES: usize = 16;
const BOXED_TRIES: usize = 100_000;
const MOST_CUTS: usize = 3_000;
/// Beyond this score, chances are too small to hold in a number.
const FARTHEST: f64 = 36.0;

#[derive(Clone)]
pub struct Growers<'m> {
    growth: &'m Function,
    /// The traits that growth uses, and the rest.
    deciding: Vec<Trait>,
    others: Vec<Trait>,
    /// Kept for the next animal with the same start.
    region: Option<Region>,
}

#[derive(Clone)]
struct Region {
    start: [f64; 3],
    boxes: Vec<ScoreBox>,
    totals: Vec<f64>,
}

/// A range of one trait, on one side of its median.
#[derive(Clone, Copy, Default)]
struct Side {
    /// The score nearer to 0 comes first.
    scores: [f64; 2],
    values: [f64; 2],
}

#[derive(Clone, Copy)]
struct ScoreBox {
    sides: [Side; MAX_TRAITS],
    chance: f64,
    /// The trait to cut next; none if animals grow at every corner.
    to_cut: Option<usize>,
}

impl Side {
    fn tails(&self) -> [f64; 2] {
        self.scores.map(|z| normal_cdf(-z.abs()))
    }

    fn width(&self) -> f64 {
        (self.scores[1] - self.scores[0]).abs()
    }

    fn draw_score(&self, random: &mut Random) -> f64 {
        let [near, far] = self.tails();
        normal_quantile(near - (near - far) * uniform(random)).copysign(self.scores[1])
    }
}

impl<'m> Growers<'m> {
    /// `rules` are all that will be read for these animals.
    pub fn new(animal: &mut Animal<0>, growth: &'m Law, rules: &[&Function]) -> Result<Self> {
        let growth: &Function = growth.ability(animal.model);
        let (deciding, others) = Trait::behind(animal, rules)?
            .into_iter()
            .partition(|t| growth.uses(Input::Trait(t.index)));
        Ok(Self {
            growth,
            deciding,
            others,
            region: None,
        })
    }

    pub fn traits(&self) -> impl Iterator<Item = &Trait> {
        self.deciding.iter().chain(&self.others)
    }

    pub fn grows(&self, animal: &mut Animal<0>, start: [f64; 3]) -> bool {
        animal.value(self.growth, start) > 0.0
    }

    /// Gives `animal` traits with which it grows at `start`, a size, date and age, if there are any.
    pub fn draw(&mut self, animal: &mut Animal<0>, start: [f64; 3], random: &mut Random) -> bool {
        draw_freely(&self.others, animal, random);
        if self
            .region
            .as_ref()
            .is_none_or(|known| known.start != start)
        {
            for _ in 0..PLAIN_TRIES {
                draw_freely(&self.deciding, animal, random);
                if self.grows(animal, start) {
                    return true;
                }
            }
            self.region = Some(self.find_region(animal, start));
        }
        let region = self.region.as_ref();
        let found = region.is_some_and(|region| self.draw_within(region, animal, random));
        if !found {
            draw_freely(&self.deciding, animal, random);
        }
        found
    }

    fn draw_within(&self, region: &Region, animal: &mut Animal<0>, random: &mut Random) -> bool {
        let attempt = |_| {
            let sides = &region.boxes[pick(&region.totals, random)].sides;
            for (t, side) in self.deciding.iter().zip(sides) {
                animal.set_trait(t.index, t.at_score(side.draw_score(random)).into());
            }
            self.grows(animal, region.start)
        };
        !region.boxes.is_empty() && (0..BOXED_TRIES).any(attempt)
    }

    fn find_region(&self, animal: &mut Animal<0>, start: [f64; 3]) -> Region {
        let orthants = (0..1 << self.deciding.len()).map(|signs| self.orthant(signs));
        let mut boxes: Vec<_> = orthants
            .filter_map(|sides| self.boxed(sides, animal, start))
            .collect();
        for _ in 0..MOST_CUTS {
            let Some((place, axis)) = next_cut(&boxes) else {
                break;
            };
            let whole = boxes.swap_remove(place).sides;
            let score = 0.5 * (whole[axis].scores[0] + whole[axis].scores[1]);
            let value = self.deciding[axis].at_score(score);
            for end in 0..2 {
                let mut half = whole;
                (half[axis].scores[end], half[axis].values[end]) = (score, value);
                boxes.extend(self.boxed(half, animal, start));
            }
        }
        Region {
            start,
            totals: running_totals(boxes.iter().map(|one| one.chance)),
            boxes,
        }
    }

    /// The animals that are above the median in the traits whose bits are set, and below in the rest.
    fn orthant(&self, signs: usize) -> [Side; MAX_TRAITS] {
        let mut sides = [Side::default(); MAX_TRAITS];
        for (axis, t) in self.deciding.iter().enumerate() {
            let is_above = signs >> axis & 1 == 1;
            let scores = [0.0, if is_above { FARTHEST } else { -FARTHEST }];
            let values = scores.map(|z| t.at_score(z));
            sides[axis] = Side { scores, values };
        }
        sides
    }

    /// The box with these sides, unless animals grow at none of its corners.
    fn boxed(
        &self,
        sides: [Side; MAX_TRAITS],
        animal: &mut Animal<0>,
        start: [f64; 3],
    ) -> Option<ScoreBox> {
        let (axes, corners) = (0..self.deciding.len(), 0..1 << self.deciding.len());
        let mut grows = [false; 1 << MAX_TRAITS];
        for corner in corners.clone() {
            for (axis, t) in self.deciding.iter().enumerate() {
                animal.set_trait(t.index, sides[axis].values[corner >> axis & 1].into());
            }
            grows[corner] = self.grows(animal, start);
        }
        let matters = |axis: &usize| corners.clone().any(|c| grows[c] != grows[c ^ 1 << axis]);
        let by_width = |a: &usize, b: &usize| sides[*a].width().total_cmp(&sides[*b].width());
        let chances = axes.clone().map(|axis| sides[axis].tails());
        let chance = chances.map(|[near, far]| near - far).product();
        (grows.contains(&true) && chance > 0.0).then(|| ScoreBox {
            sides,
            chance,
            to_cut: axes.filter(matters).max_by(by_width),
        })
    }
}

fn draw_freely(traits: &[Trait], animal: &mut Animal<0>, random: &mut Random) {
    for t in traits {
        animal.set_trait(t.index, t.draw(random).into());
    }
}

/// The likeliest box that is only partly growers, and its trait to cut, while such boxes dominate.
fn next_cut(boxes: &[ScoreBox]) -> Option<(usize, usize)> {
    let chance = |is_mixed: bool| -> f64 {
        let alike = boxes.iter().filter(|one| one.to_cut.is_some() == is_mixed);
        alike.map(|one| one.chance).sum()
    };
    let mixed = (0..boxes.len()).filter_map(|place| Some((place, boxes[place].to_cut?)));
    mixed
        .max_by(|a, b| boxes[a.0].chance.total_cmp(&boxes[b.0].chance))
        .filter(|_| chance(true) > 4.0 * chance(false))
}
