//! Yield and spawning per recruit: curves against one value, and contours over two.

use super::columns::{Columns, extent, groups, pick, rising, steps, varies};
use super::{cannot_plot, growth};
use crate::diagnostic::wording::{listed, number, significant};
use crate::diagnostic::{Result, interrupt};
use crate::model::Model;
use crate::output::plot::{Figure, Layer, Panel};
use crate::population::harvest::{per_recruit, reference_points};
use crate::script::Value;
use crate::script::builtins::Call;
use crate::script::builtins::harvest::{Harvest, heed};

const YIELD: &str = "Yield per recruit";
const USUAL_SPR: f64 = 0.4;
const SPR_CONTOURS: &[f64] = &[0.1, 0.2, 0.3, 0.4, 0.6, 0.8];
const STEPS: usize = 40;

/// A value with no more levels than this gets a curve for each, since contours would be too coarse.
const MOST_CURVES: usize = 4;

pub fn of_result(call: &Call, made: &Harvest, value: &Value) -> Result<Figure> {
    match (made, value) {
        (Harvest::ReferencePoints { model, over, spr }, Value::Record(record)) => {
            let level = |name| match record.get(name) {
                Some(&Value::Number(level)) => level,
                _ => f64::INFINITY,
            };
            around(
                call,
                model,
                over,
                ["F_max", "F_01", "F_spr"].map(level),
                *spr,
            )
        }
        (Harvest::PerRecruit { model, grid }, Value::Table(table, _)) => {
            of_grid(Columns(table), model, grid)
        }
        (Harvest::Cohort, Value::Table(table, _)) => Ok(growth::cohort(Columns(table))),
        (Harvest::ThompsonBell, Value::Table(table, _)) => {
            let panels = [
                Panel::new("F", YIELD),
                Panel::new("F", "Spawning per recruit").height(0.6),
            ];
            Ok(Figure::column(with_curves(
                panels,
                Columns(table),
                "F",
                "spawning",
            )))
        }
        _ => Err(cannot_plot(
            "this is the result at one level of fishing, which makes no curve",
            "give a list of levels, as in plot(per_recruit(m, F = 0..1 by 0.05))",
        )),
    }
}

fn of_grid(table: Columns, model: &Model, grid: &[String]) -> Result<Figure> {
    let axes: Vec<&str> = grid
        .iter()
        .map(String::as_str)
        .filter(|name| varies(table.get(name)))
        .collect();
    match axes[..] {
        [over] => {
            let [catch, spr] = with_curves(axes_for(over), table, over, "spr");
            let levels = levels_within(table, model, grid, over)?;
            Ok(marked(catch, spr, levels, USUAL_SPR, table.get("spr")))
        }
        [first, second] => Ok(surface(table, [first, second])),
        [] => Err(cannot_plot(
            "nothing varies in this grid, so it makes no curve",
            "give several levels, as in F = 0..1 by 0.05",
        )),
        _ => Err(cannot_plot(
            format!(
                "this grid varies {}, and a plot can show two",
                listed(&axes)
            ),
            "give the others one value each",
        )),
    }
}

fn axes_for(over: &str) -> [Panel; 2] {
    [
        Panel::new(over, YIELD),
        Panel::new(over, "SPR")
            .height(0.6)
            .y_limits(0.0, f64::INFINITY),
    ]
}

fn with_curves([upper, lower]: [Panel; 2], table: Columns, over: &str, below: &str) -> [Panel; 2] {
    let rows = rising(table.get(over));
    let line = |name| Layer::line(&pick(table.get(over), &rows), &pick(table.get(name), &rows));
    [upper.with(line("yield")), lower.with(line(below))]
}

/// The reference points that lie within the grid. There are none if `over` is not a rate of fishing.
fn levels_within(table: Columns, model: &Model, grid: &[String], over: &str) -> Result<[f64; 3]> {
    let mut values = model.values().to_vec();
    for (index, name) in grid
        .iter()
        .filter_map(|name| Some((model.index_of(name)?, name)))
    {
        values[index] = table.get(name)[0];
    }
    let model = model.with_values(values);
    let found = model
        .index_of(over)
        .and_then(|index| reference_points(&model, index, USUAL_SPR).ok());
    interrupt::check()?;
    let [lo, hi] = extent(table.get(over));
    let levels = found.map_or([f64::NAN; 3], |found| {
        [found.value.f_max, found.value.f_01, found.value.f_spr]
    });
    Ok(levels.map(|level| {
        if (lo..=hi).contains(&level) {
            level
        } else {
            f64::NAN
        }
    }))
}

/// The curves from no fishing to well past the reference points.
fn around(call: &Call, model: &Model, over: &str, levels: [f64; 3], target: f64) -> Result<Figure> {
    let index = model.index_of(over).unwrap_or_default();
    let finite = levels.into_iter().filter(|level| level.is_finite());
    let reach = match finite.fold(0.0, f64::max) {
        0.0 => model.values()[index].max(1.0),
        last => 2.0 * last,
    };
    let rates = steps([0.0, reach], STEPS);
    let values = |&rate: &f64| {
        let mut values = model.values().to_vec();
        values[index] = rate;
        values
    };
    let results = heed(
        call,
        per_recruit(model, &rates.iter().map(values).collect::<Vec<_>>())?,
    );
    let (yields, ratios): (Vec<f64>, Vec<f64>) = results
        .iter()
        .map(|result| (result.yields.iter().sum::<f64>(), result.spr))
        .unzip();
    let [catch, spr] = axes_for(over);
    let (catch, spr) = (
        catch.with(Layer::line(&rates, &yields)),
        spr.with(Layer::line(&rates, &ratios)),
    );
    Ok(marked(catch, spr, levels, target, &ratios))
}

/// Adds the reference points. SPR is left out if nothing spawns.
fn marked(
    catch: Panel,
    spr: Panel,
    [f_max, f_01, f_spr]: [f64; 3],
    target: f64,
    ratios: &[f64],
) -> Figure {
    let mark = |name: &str, level: f64| {
        level
            .is_finite()
            .then(|| Layer::vertical(level).label(format!("{name} = {}", significant(level, 3))))
    };
    let catch = catch
        .with_all(mark("F0.1", f_01))
        .with_all(mark("Fmax", f_max));
    let spr = spr
        .with_all(f_spr.is_finite().then(|| Layer::horizontal(target)))
        .with_all(mark(&format!("F{}%", number(100.0 * target)), f_spr));
    Figure::column(
        [catch]
            .into_iter()
            .chain(has_numbers(ratios).then_some(spr)),
    )
}

fn has_numbers(values: &[f64]) -> bool {
    values.iter().any(|value| value.is_finite())
}

fn surface(table: Columns, [first, second]: [&str; 2]) -> Figure {
    let [x, y] = [first, second].map(|name| table.get(name));
    let (by_x, by_y) = (groups(x, y), groups(y, x));
    if by_x.len().min(by_y.len()) <= MOST_CURVES {
        return match by_y.len() <= by_x.len() {
            true => family(table, first, second, &by_y),
            false => family(table, second, first, &by_x),
        };
    }
    let [xs, ys] =
        [&by_x, &by_y].map(|groups| groups.iter().map(|(level, _)| *level).collect::<Vec<_>>());
    let mut rows: Vec<usize> = by_x.into_iter().flat_map(|(_, rows)| rows).collect();
    rows.dedup_by_key(|row| (x[*row], y[*row]));
    let contours = |name, title, levels| {
        let z = pick(table.get(name), &rows);
        has_numbers(&z).then(|| {
            Panel::new(first, second)
                .title(title)
                .with(Layer::contours(&xs, &ys, &z, levels))
        })
    };
    let best = rising(table.get("yield"))
        .pop()
        .map(|row| Layer::marker(x[row], y[row]).label("best in grid"));
    let catch = contours("yield", YIELD, &[]).map(|panel| panel.with_all(best));
    Figure::column(
        catch
            .into_iter()
            .chain(contours("spr", "SPR", SPR_CONTOURS)),
    )
}

/// A curve against `over` for each level of `other`.
fn family(table: Columns, over: &str, other: &str, levels: &[(f64, Vec<usize>)]) -> Figure {
    let with_lines = |(panel, name): (Panel, &str)| {
        let line = |(level, rows): &(f64, Vec<usize>)| {
            Layer::line(&pick(table.get(over), rows), &pick(table.get(name), rows))
                .label(format!("{other} = {}", number(*level)))
        };
        has_numbers(table.get(name)).then(|| panel.with_all(levels.iter().map(line)))
    };
    Figure::column(
        axes_for(over)
            .into_iter()
            .zip(["yield", "spr"])
            .filter_map(with_lines),
    )
}
