//! Growth, as a mean with a band that would hold 95% of the animals were their sizes normal.

use super::columns::{Columns, groups, pick, rising, steps, varies};
use super::{Request, SDS_FOR_95};
use crate::diagnostic::wording::{number, significant};
use crate::diagnostic::{Result, codes};
use crate::model::{Animal, Model, Rule};
use crate::output::plot::{Figure, Layer, Panel};
use crate::population::growth::size_at_age;
use crate::population::recruits::{setting, size_and_age};

pub const STEPS: usize = 48;

/// The ages shown for growth that never levels off.
const USUAL_SPAN: f64 = 10.0;

/// Growth has levelled off when a doubling of age adds less than this share to it.
const LEVEL: f64 = 0.15;

/// A mean and an SD at each of some rising x values.
pub struct Band {
    pub x: Vec<f64>,
    pub moments: Vec<(f64, f64)>,
    /// The least value that is possible.
    pub floor: f64,
}

impl Band {
    pub fn of_true_values(x: Vec<f64>, moments: Vec<(f64, f64)>) -> Self {
        Self {
            x,
            moments,
            floor: 0.0,
        }
    }

    fn of_rows(table: Columns, across: &str, rows: &[usize]) -> Self {
        let [x, mean, sd] = [across, "mean", "sd"].map(|name| pick(table.get(name), rows));
        let floor = if mean.iter().any(|&mean| mean < 0.0) {
            f64::NEG_INFINITY
        } else {
            0.0
        };
        let moments = mean.into_iter().zip(sd).collect();
        Self { x, moments, floor }
    }

    fn at(&self, sds: f64) -> Vec<f64> {
        let value = |&(mean, sd): &(f64, f64)| match mean + sds * sd {
            low if low < self.floor => self.floor,
            value => value,
        };
        self.moments.iter().map(value).collect()
    }

    pub fn mean(&self) -> Layer {
        match self.x[..] {
            [_] => Layer::points(&self.x, &self.at(0.0)),
            _ => Layer::line(&self.x, &self.at(0.0)),
        }
    }

    /// `None` if all animals are alike.
    pub fn spread(&self) -> Option<Layer> {
        let [low, high] = [-SDS_FOR_95, SDS_FOR_95].map(|sds| self.at(sds));
        let has_width = self
            .moments
            .iter()
            .any(|&(mean, sd)| sd > 1e-9 * mean.abs());
        has_width.then(|| match self.x[..] {
            [x] => Layer::line(&[x, x], &[low[0], high[0]]),
            _ => Layer::band(&self.x, &low, &high),
        })
    }

    fn alone(&self) -> Vec<Layer> {
        match self.spread() {
            Some(spread) => vec![spread.label("95% band"), self.mean().label("mean")],
            None => vec![self.mean()],
        }
    }

    fn among_others(&self, label: &str) -> impl Iterator<Item = Layer> + use<> {
        self.spread().into_iter().chain([self.mean().label(label)])
    }
}

/// Size against age. Where growth depends on the date, it is for animals born at date 0.
pub fn of_model(request: Request, model: &Model) -> Result<Figure> {
    let band = |stage| {
        let ages = steps(
            request
                .range
                .map_or_else(|| telling_ages(model, stage), Ok)?,
            STEPS,
        );
        let moments = request
            .call
            .noted(size_at_age(model, stage, &ages, Some(0.0))?);
        Result::Ok(Band::of_true_values(ages, moments))
    };
    let mut layers = Vec::new();
    match band(None) {
        Err(error) if error.is(&codes::WHICH_STAGE) => {
            for stage in model.stage_names() {
                layers.extend(band(Some(stage))?.among_others(stage));
            }
        }
        common => layers = common?.alone(),
    }
    Ok(Figure::from(Panel::new("Age", "Size").with_all(layers)).title(model.name()))
}

/// From recruitment until growth levels off, or life ends.
fn telling_ages(model: &Model, name: Option<&str>) -> Result<[f64; 2]> {
    let (stage, mut animal) = (
        model.stage_for(name, &[Rule::Growth])?,
        Animal::plain(model),
    );
    let (size, age) = size_and_age(&mut animal, stage)?;
    let (size, start) = (size.value, age.value);
    let last = setting(
        &mut animal,
        stage,
        Rule::MaxAge,
        "above `recruit_age`",
        |age| age > start,
    )?
    .value;
    if last.is_finite() {
        return Ok([start, last]);
    }
    let mut before = 0.0;
    for span in (0..15).map(|doublings| f64::from(1 << doublings)) {
        // A fault that is not just growth out of all bounds comes again when the curve is drawn.
        let Ok(found) = size_at_age(model, name, &[start + span], Some(0.0)) else {
            break;
        };
        let grown = found.value[0].0 - size;
        if grown - before < LEVEL * grown {
            return Ok([start, start + span]);
        }
        before = grown;
    }
    Ok([start, start + USUAL_SPAN])
}

/// A table of `mean` and `sd` against the column `across`.
pub fn of_table(table: Columns, across: &str, [x, y]: [&str; 2]) -> Panel {
    let band = Band::of_rows(table, across, &rising(table.get(across)));
    Panel::new(x, y).with_all(band.alone())
}

/// Against size, with a curve for each time; or against time or date, if that is all that varies.
pub fn increments(table: Columns) -> Panel {
    let (from, time) = (table.get("from"), table.get("time"));
    match (varies(from), varies(time)) {
        (false, true) => of_table(table, "time", ["Time", "Increment"]),
        (false, false) if varies(table.get("released")) => {
            of_table(table, "released", ["Date of release", "Increment"])
        }
        (_, false) => of_table(table, "from", ["Starting size", &increment_in(time[0])]),
        (true, true) => {
            let (panel, times) = (Panel::new("Starting size", "Increment"), groups(time, from));
            if times.iter().any(|(_, rows)| rows.len() == 1) {
                return panel.with(Layer::points(from, table.get("mean")).label("mean"));
            }
            panel.with_all(times.iter().flat_map(|(time, rows)| {
                Band::of_rows(table, "from", rows).among_others(&format!("time {}", number(*time)))
            }))
        }
    }
}

pub fn increment_in(time: f64) -> String {
    format!("Increment in time {}", significant(time, 3))
}

/// Size, survival and biomass, above one axis of age.
pub fn cohort(table: Columns) -> Figure {
    let rows = rising(table.get("age"));
    let line = |numbers: &[f64]| Layer::line(&pick(table.get("age"), &rows), &pick(numbers, &rows));
    let stages: Vec<_> = table
        .by_stage("number_")
        .map(|(stage, numbers)| line(numbers).label(stage))
        .collect();
    let all = line(table.get("number"))
        .grey()
        .label(if stages.is_empty() { "" } else { "all stages" });
    let survivors = Panel::new("Age", "Survivors")
        .height(0.5)
        .with(all)
        .with_all(stages);
    let biomass = table.has(&["biomass"]).then(|| {
        let kinds = ["biomass", "spawning"]
            .into_iter()
            .filter(|name| table.get(name).iter().any(|&x| x > 0.0));
        Panel::new("Age", "Biomass")
            .height(0.5)
            .with_all(kinds.map(|name| line(table.get(name)).label(name)))
    });
    Figure::column(
        [of_table(table, "age", ["Age", "Size"]), survivors]
            .into_iter()
            .chain(biomass),
    )
}
