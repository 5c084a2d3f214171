//! Yield and spawning per recruit: curves against one value, and contours over two.

use super::columns::{Columns, extent, groups, pick, rising, steps, varies};
use super::{cannot_plot, growth, uncertainty};
use crate::diagnostic::wording::{listed, number, significant};
use crate::diagnostic::{Result, interrupt};
use crate::model::Model;
use crate::output::plot::{Figure, Layer, Panel};
use crate::population::harvest::{
    ReferencePoints, losses_of_spawning, per_recruit, reference_points,
};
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
        (
            Harvest::ReferencePoints {
                model,
                over,
                spr,
                points,
            },
            _,
        ) => around(call, model, over, points, *spr),
        (Harvest::PerRecruit { model, .. }, Value::Record(_)) if model.gear_names().len() > 1 => {
            let percents = Vec::from_iter(
                losses_of_spawning(model)?
                    .into_iter()
                    .map(|share| 100.0 * share),
            );
            let rows = uncertainty::rows(
                model.gear_names(),
                [&percents, &vec![0.0; percents.len()], &percents],
            );
            Ok(Panel::new("Share of the loss in spawning (%)", "")
                .height(0.6)
                .with(rows)
                .into())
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
        ["time"] if model.index_of("time").is_none() => {
            let [catch, spr] = with_curves(axes_for("Time"), table, "time", "spr");
            Ok(Figure::column([
                catch.height(0.6),
                spr.height(1.0).with(target(USUAL_SPR)),
            ]))
        }
        [over] => {
            let rows = rising(table.get(over));
            let curves = [over, "yield", "spr", "sustained_yield", "depletion"]
                .map(|name| pick(table.get(name), &rows));
            Ok(marked(
                over,
                &curves,
                points_of(table, model, grid, over)?.as_ref(),
                USUAL_SPR,
            ))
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

pub fn target(level: f64) -> Layer {
    Layer::horizontal(level).label(format!("target {}", number(level)))
}

/// The reference points of a grid's model. There are none if `over` is not a rate of fishing.
fn points_of(
    table: Columns,
    model: &Model,
    grid: &[String],
    over: &str,
) -> Result<Option<ReferencePoints>> {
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
    Ok(found.map(|found| found.value))
}

/// The curves from no fishing to well past the reference points.
fn around(
    call: &Call,
    model: &Model,
    over: &str,
    points: &ReferencePoints,
    target: f64,
) -> Result<Figure> {
    let index = model.index_of(over).unwrap_or_default();
    let levels = match &points.sustained {
        Some(own) if own.f_msy > 0.0 => [
            own.f_msy,
            points.f_spr,
            (0.55 * own.f_crash).min(3.0 * own.f_msy),
        ],
        _ => [points.f_max, points.f_01, points.f_spr],
    };
    let reach = match levels
        .into_iter()
        .filter(|level| level.is_finite())
        .fold(0.0, f64::max)
    {
        0.0 => model.values()[index].max(1.0),
        last => 2.0 * last,
    };
    let rates = steps([0.0, reach], STEPS);
    let values = |&rate: &f64| {
        let mut values = model.values().to_vec();
        values[index] = rate;
        values
    };
    let mut curves = [rates.clone(), vec![], vec![], vec![], vec![]];
    for result in heed(
        call,
        per_recruit(model, &rates.iter().map(values).collect::<Vec<_>>())?,
    ) {
        let own = [result.yields.iter().sum(), result.spr];
        let sustained = result
            .recruits
            .into_iter()
            .flat_map(|recruits| own.map(|x| recruits * x));
        curves[1..]
            .iter_mut()
            .zip(own.into_iter().chain(sustained))
            .for_each(|(curve, x)| curve.push(x));
    }
    Ok(marked(over, &curves, Some(points), target))
}

/// Yield and SPR, or what is sustained if that is known, with the reference points that lie within `x`.
fn marked(
    over: &str,
    [x, yields, ratios, sustained, depletion]: &[Vec<f64>; 5],
    points: Option<&ReferencePoints>,
    target: f64,
) -> Figure {
    let mark = |name: &str, level: fn(&ReferencePoints) -> Option<f64>| {
        let ([lo, hi], level) = (extent(x), level(points?)?);
        (lo..=hi)
            .contains(&level)
            .then(|| Layer::vertical(level).label(format!("{name} = {}", significant(level, 3))))
    };
    let at_target = mark(&format!("F{}%", number(100.0 * target)), |points| {
        Some(points.f_spr)
    });
    let at_target = at_target
        .into_iter()
        .flat_map(|mark| [Layer::horizontal(target), mark]);
    if has_numbers(sustained) {
        let marks = [
            mark("Fmsy", |points| Some(points.sustained.as_ref()?.f_msy)),
            mark("Fcrash", |points| Some(points.sustained.as_ref()?.f_crash)),
        ];
        let left = [
            Layer::line(x, depletion).label("depletion"),
            Layer::line(x, ratios).dashed().label("SPR"),
        ];
        return Figure::column([
            Panel::new(over, "Sustained yield")
                .with(Layer::line(x, sustained).label("yield"))
                .with_all(marks.into_iter().flatten()),
            Panel::new(over, "Share of unfished")
                .height(0.7)
                .y_limits(0.0, f64::INFINITY)
                .with_all(left)
                .with_all(at_target),
        ]);
    }
    let ([catch, spr], marks) = (
        axes_for(over),
        [
            mark("F0.1", |points| Some(points.f_01)),
            mark("Fmax", |points| Some(points.f_max)),
        ],
    );
    let spr = has_numbers(ratios).then(|| spr.with(Layer::line(x, ratios)).with_all(at_target));
    Figure::column(
        [catch
            .with(Layer::line(x, yields))
            .with_all(marks.into_iter().flatten())]
        .into_iter()
        .chain(spr),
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
