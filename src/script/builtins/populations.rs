//! Questions about a model's sizes: its distributions and its growth.

use super::{Builtin, Call, optional, required};
use crate::data::{Column, Table};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::model::{Model, Rule};
use crate::population::distribution::{self, Distribution};
use crate::population::{When, check_steady_recruitment, growth};
use crate::script::Value;

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "steady",
        parameters: &[required("m"), optional("bins")],
        summary: "The steady size distribution of model `m`, for one recruit per unit time. `bins` is a list of edges; without it, round ones are chosen. `number` is the number of animals of that true size, and `share` is what a sample would hold, with selectivity and measurement error. A model with stages also gets `number_<stage>`.",
        example: "model m {\n  vary L ~ normal(100, 10)\n  growth(l) = 0.3 * (L - l)\n  mortality(l) = 0.1\n}\nsteady(m, bins = 0..140 by 20)",
        run: steady,
    },
    Builtin {
        name: "density",
        parameters: &[required("m"), required("l")],
        summary: "The steady number of animals per unit of size, at each size `l`.",
        example: "model m {\n  growth(l) = 0.3 * (100 - l)\n  mortality(l) = 0.1\n}\ndensity(m, [10, 50, 90])",
        run: density,
    },
    Builtin {
        name: "project",
        parameters: &[required("m"), required("times"), optional("bins")],
        summary: "The size distribution at each of `times`, under recruitment and rates that change. The rules hold for all past time. The columns are `time` and those of `steady`.",
        example: "model m {\n  vary L ~ normal(100, 10)\n  growth(l) = 0.3 * (L - l)\n  mortality(l) = 0.1\n  recruitment(t) = if t >= 0 and t < 1 then 8 else 1\n}\nproject(m, times = [1, 4], bins = 0..140 by 20)",
        run: project,
    },
    Builtin {
        name: "size_at_age",
        parameters: &[
            required("m"),
            required("ages"),
            optional("stage"),
            optional("born"),
        ],
        summary: "The mean and SD of true size at each age, from growth alone. `born` is the date of age 0, for growth that depends on `t`.",
        example: "model m {\n  vary L ~ normal(100, 10)\n  growth(l) = 0.3 * (L - l)\n}\nsize_at_age(m, 1..5)",
        run: size_at_age,
    },
    Builtin {
        name: "increment",
        parameters: &[
            required("m"),
            required("from"),
            required("time"),
            optional("stage"),
            optional("released"),
        ],
        summary: "The mean and SD of the true growth in `time` of animals of size `from`, among those that still grow at that size. `released` is the starting date, for growth that depends on `t`.",
        example: "model m {\n  vary L ~ normal(100, 10)\n  growth(l) = 0.3 * (L - l)\n}\nincrement(m, from = [20, 60, 100], time = 1)",
        run: increment,
    },
];

const MOST_BINS: usize = 100_000;
const MOST_ROWS: usize = 5_000_000;

/// The bins that are chosen when none are given number about this many.
const USUAL_BINS: usize = 28;

/// The model that a distribution came from, which names its plot.
pub struct Source(pub Model);

fn steady(call: &Call) -> Result<Value> {
    let model: Model = call.get("m")?;
    check_steady_recruitment(&model)?;
    let edges = edges(call, &model, &When::Steady)?;
    let found = call.noted(distribution::steady(&model, &edges)?);
    if model.declares(Rule::Recruitment) {
        call.note(Note::info("steady gives numbers per unit of recruitment; project uses the model's own `recruitment`"));
    }
    Ok(Value::from(distribution_table(&model, &edges, None, &[found])?).attach(Source(model)))
}

fn project(call: &Call) -> Result<Value> {
    let (model, times) = (
        call.get::<Model>("m")?,
        call.finite_list("times", f64::NEG_INFINITY)?,
    );
    let edges = edges(call, &model, &When::Dates(&times))?;
    if times.len().saturating_mul(edges.len()) > MOST_ROWS {
        return Err(Error::new(
            &codes::OVER_LIMIT,
            format!("this projection would have more than {MOST_ROWS} rows"),
            "use fewer times or wider bins",
        ));
    }
    if model.declares(Rule::Steepness) {
        call.note(Note::info("`project` does not feed spawning back into recruitment, so `steepness` has no effect here"));
    }
    let found = call.noted(distribution::project(&model, &times, &edges)?);
    if let Some((&time, _)) = times
        .iter()
        .zip(&found)
        .find(|(_, found)| found.share[0].is_nan())
    {
        call.note(Note::info(format!(
            "at time {} there is nothing to sample in these bins, so `share` is missing",
            number(time)
        )));
    }
    Ok(
        Value::from(distribution_table(&model, &edges, Some(&times), &found)?)
            .attach(Source(model)),
    )
}

fn density(call: &Call) -> Result<Value> {
    let found = call.noted(distribution::density(
        &call.get("m")?,
        &call.finite_list("l", f64::NEG_INFINITY)?,
    )?);
    Ok(match call.value("l")? {
        Value::Number(_) => found[0].into(),
        _ => found.into(),
    })
}

fn size_at_age(call: &Call) -> Result<Value> {
    let (ages, stage) = (
        call.finite_list("ages", f64::NEG_INFINITY)?,
        call.optional::<String>("stage")?,
    );
    let born = call.if_given("born", Call::finite)?;
    let found = call.noted(growth::size_at_age(
        &call.get("m")?,
        stage.as_deref(),
        &ages,
        born,
    )?);
    moments_table(vec![("age", ages)], found)
}

fn increment(call: &Call) -> Result<Value> {
    let (from, time) = (
        call.finite_list("from", 0.0)?,
        call.finite_list("time", 0.0)?,
    );
    let released = call.if_given("released", |call, name| {
        call.finite_list(name, f64::NEG_INFINITY)
    })?;
    let mut columns = vec![("from", from), ("time", time)];
    columns.extend(released.map(|dates| ("released", dates)));
    call.match_lengths(&mut columns)?;
    let liberty = |row: usize| {
        (
            columns[0].1[row],
            columns[1].1[row],
            columns.get(2).map(|(_, dates)| dates[row]),
        )
    };
    let (liberties, stage) = (
        (0..columns[0].1.len()).map(liberty).collect::<Vec<_>>(),
        call.optional::<String>("stage")?,
    );
    let found = call.noted(growth::increment(
        &call.get("m")?,
        stage.as_deref(),
        &liberties,
    )?);
    moments_table(columns, found)
}

fn edges(call: &Call, model: &Model, when: &When<0>) -> Result<Vec<f64>> {
    if call.given("bins").is_none() {
        return distribution::good_edges(model, when, USUAL_BINS);
    }
    let edges = call.finite_list("bins", f64::NEG_INFINITY)?;
    let help = "give the edges in rising order, as in bins = 0..140 by 5";
    match edges
        .windows(2)
        .find(|pair| pair[1] - pair[0] <= 1e-10 * pair[1].abs())
    {
        _ if edges.len() < 2 => Err(Error::new(
            &codes::BAD_ARGUMENT,
            "`bins` lists the edges of the bins, so it needs at least two",
            help,
        )),
        _ if edges.len() > MOST_BINS + 1 => Err(Error::new(
            &codes::OVER_LIMIT,
            format!("`bins` makes more than {MOST_BINS} bins"),
            "make them wider",
        )),
        Some(pair) => Err(Error::new(
            &codes::BAD_ARGUMENT,
            format!(
                "the edges in `bins` must rise, but {} follows {}",
                number(pair[1]),
                number(pair[0])
            ),
            help,
        )),
        None => Ok(edges),
    }
}

fn distribution_table(
    model: &Model,
    edges: &[f64],
    times: Option<&[f64]>,
    found: &[Distribution],
) -> Result<Table> {
    let bins = edges.len() - 1;
    let joined = |part: &dyn Fn(&Distribution) -> &[f64]| {
        found
            .iter()
            .flat_map(|one| part(one).iter().copied())
            .collect::<Vec<f64>>()
    };
    let time = times.map(|times| {
        (
            "time",
            times
                .iter()
                .flat_map(|&time| std::iter::repeat_n(time, bins))
                .collect(),
        )
    });
    let always = [
        ("lower", edges[..bins].repeat(found.len())),
        ("upper", edges[1..].repeat(found.len())),
        ("number", joined(&|one| &one.number)),
        ("share", joined(&|one| &one.share)),
    ];
    let stages = model.stage_names().into_iter().enumerate();
    let by_stage = stages.map(|(stage, name)| {
        (
            format!("number_{name}"),
            joined(&|one| &one.number_by_stage[stage]),
        )
    });
    let columns = time
        .into_iter()
        .chain(always)
        .map(|(name, numbers)| (name.to_owned(), numbers))
        .chain(by_stage);
    Table::new(columns.map(|(name, numbers)| (name, Column::from(numbers))))
}

fn moments_table(mut columns: Vec<(&str, Vec<f64>)>, found: Vec<(f64, f64)>) -> Result<Value> {
    let (mean, sd) = found.into_iter().unzip();
    columns.extend([("mean", mean), ("sd", sd)]);
    Ok(Table::new(
        columns
            .into_iter()
            .map(|(name, numbers)| (name, Column::from(numbers))),
    )?
    .into())
}
