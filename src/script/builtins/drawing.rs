//! Simulated data sets.

use super::data_sets::{catch, method, selected, series};
use super::{Builtin, Call, defaulted, optional, required};
use crate::data::{AgeData, DataSet, Table, TagData, Values};
use crate::diagnostic::{Note, Result};
use crate::inference::kinds::Series;
use crate::inference::kinds::rows::draw_table;
use crate::inference::simulate::{self, Purpose, Survey, occasion, stream};
use crate::model::{Animal, Model};
use crate::population::Resolution;
use crate::script::Value;

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "draw_sizes",
        parameters: &[
            required("m"),
            required("n"),
            required("bin"),
            defaulted("seed", "1"),
            defaulted("recruit_cv", "0"),
            optional("time"),
            optional("stage"),
            optional("gear"),
            optional("part"),
        ],
        summary: "A simulated sample of `n` sizes from model `m`, in bins of width `bin`, with its selectivity, measurement error and `concentration`. The same `seed` gives the same sample. `recruit_cv` is the CV of independent lognormal recruitment in each twelfth of a unit of time. `time` is the sample's date; without it the population is steady. `gear` and `part` are as in `size_data`.",
        example: "model m {\n  vary L ~ normal(100, 10)\n  growth(l) = 0.3 * (L - l)\n  mortality(l) = 0.1\n}\ndraw_sizes(m, n = 400, bin = 10, seed = 1)",
        run: draw_sizes,
    },
    Builtin {
        name: "draw_tags",
        parameters: &[
            required("m"),
            required("from"),
            required("time"),
            defaulted("seed", "1"),
            optional("released"),
            optional("stage"),
            defaulted("method", "\"exact\""),
        ],
        summary: "Simulated tags: one animal that still grows at each size in `from`, recaptured `time` later. The first sizes are kept exact, and the errors of both measurements go on the second. `released` is the date of release, for growth that depends on `t`. `method` is the likelihood that a fit will use.",
        example: "model m {\n  vary L ~ normal(100, 10)\n  growth(l) = 0.3 * (L - l)\n}\ndraw_tags(m, from = 20..100 by 20, time = 1, seed = 1).second",
        run: draw_tags,
    },
    Builtin {
        name: "draw_ages",
        parameters: &[
            required("m"),
            required("ages"),
            defaulted("seed", "1"),
            optional("stage"),
            defaulted("method", "\"exact\""),
            optional("selected"),
        ],
        summary: "Simulated sizes at age: one animal for each item of `ages`, measured with the model's error. `method` is the likelihood that a fit will use. With `selected = true`, the animals come through the model's `selectivity`.",
        example: "model m {\n  vary L ~ normal(100, 10)\n  growth(l) = 0.3 * (L - l)\n}\ndraw_ages(m, ages = repeat(1..5, 2), seed = 1).size",
        run: draw_ages,
    },
    Builtin {
        name: "draw_catch",
        parameters: &[
            required("m"),
            required("cv"),
            optional("gear"),
            optional("time"),
            defaulted("by", "\"weight\""),
            defaulted("q", "1"),
            defaulted("seed", "1"),
        ],
        summary: "Simulated landings from model `m`, as `catch_data` has them: `q` times what it lands, with a lognormal error.",
        example: "model m {\n  growth(l) = 0.3 * (60 - l)\n  mortality(l) = 0.3\n  fishing(l, t) = if t < 2002 then 0.2 else 0.5\n  weight(l) = l^3\n}\ndraw_catch(m, cv = 0.1, time = 2001..2004, seed = 1)",
        run: |call| draw_series(call, true),
    },
    Builtin {
        name: "draw_index",
        parameters: &[
            required("m"),
            required("time"),
            required("cv"),
            defaulted("by", "\"weight\""),
            defaulted("q", "1"),
            defaulted("seed", "1"),
        ],
        summary: "A simulated survey of model `m`, as `index_data` has it: `q` times what its `selectivity` picks, with a lognormal error.",
        example: "model m {\n  growth(l) = 0.3 * (60 - l)\n  mortality(l) = 0.3\n  fishing(l, t) = if t < 2002 then 0.2 else 0.5\n}\ndraw_index(m, time = 2001..2004, cv = 0.2, by = \"number\", seed = 1)",
        run: |call| draw_series(call, false),
    },
    Builtin {
        name: "draw_rows",
        parameters: &[required("m"), required("design"), defaulted("seed", "1")],
        summary: "The table `design` with a simulated column for each `observe` of model `m` whose arguments it has. They are drawn in the order declared, so one may depend on another. A number in place of the table gives that many rows.",
        example: "model m { observe ripe(length, n) ~ binomial(n, logistic(length, 30, 35)) }\ndraw_rows(m, table(length = 24..36 by 3, n = repeat(20, 5)), seed = 1)",
        run: draw_rows,
    },
    Builtin {
        name: "draw_random",
        parameters: &[required("m"), defaulted("seed", "1")],
        summary: "A copy of model `m` with simulated values for each `random`, to draw data from.",
        example: "model m { random R[2001..2004] ~ lognormal(1, 0.6) }\ndraw_random(m, seed = 1).R",
        run: draw_random,
    },
];

const MOST_ANIMALS: u64 = 10_000_000;

/// The argument `m`. Within a study, each `random` that has no values of its own has the replicate's.
fn model(call: &Call) -> Result<Model> {
    let model = call.get("m")?;
    match call.interpreter.replicate {
        Some(seed) => simulate::with_random_values(&model, seed, false),
        None => Ok(model),
    }
}

fn draw_random(call: &Call) -> Result<Value> {
    let given = call.model("m")?;
    if given
        .model
        .named()
        .iter()
        .all(|named| named.random.is_none())
    {
        call.note(Note::warning(format!(
            "model `{}` has no `random`, so it is unchanged",
            given.model.name()
        )));
    }
    Ok(given
        .holding(simulate::with_random_values(
            &given.model,
            call.get("seed")?,
            true,
        )?)
        .into())
}

fn draw_series(call: &Call, is_catch: bool) -> Result<Value> {
    let (model, q) = (model(call)?, call.positive("q")?);
    let design = series(
        call,
        Values::new("amount", vec![1.0].into(), None)?,
        is_catch,
    )?;
    let resolution = Resolution::STANDARD.refined();
    let name = String::from_iter(
        design
            .by_gear()
            .iter()
            .filter_map(|(gear, _)| *gear)
            .chain([design.noun()]),
    );
    let mut random = stream(
        call.get("seed")?,
        Purpose::Series,
        [
            occasion(Some(&name), design.time.as_ref().map(|dates| dates[0])),
            0,
        ],
    );
    let predicted = Series(&design).predicted(&Animal::plain(&model), resolution)?;
    Ok(Value::object(DataSet::Series(Series(&design).drawn(
        &predicted,
        q,
        &mut random,
    ))))
}

fn draw_rows(call: &Call) -> Result<Value> {
    let design = match call.value("design")? {
        Value::Table(table, _) => Table::clone(table),
        Value::Number(_) => Table::new([(
            "row",
            Vec::from_iter((1..=call.count("design", 1, MOST_ANIMALS)?).map(|row| row as f64))
                .into(),
        )])?,
        other => {
            return Err(call.wrong(
                "design",
                "a table of the columns that the `observe`s are given",
                other,
            ));
        }
    };
    let (model, seed) = (model(call)?, call.get("seed")?);
    call.noting(|notes| draw_table(&model, design, seed, notes))
        .map(Value::from)
}

fn draw_sizes(call: &Call) -> Result<Value> {
    let model = model(call)?;
    let survey = Survey {
        n: call.count("n", 1, MOST_ANIMALS)? as usize,
        bin: call.positive("bin")?,
        seed: call.get("seed")?,
        recruit_cv: call
            .number_where("recruit_cv", "from 0 to 1000", |x| (0.0..=1e3).contains(&x))?,
        time: call.if_given("time", Call::finite)?,
        stage: call.optional("stage")?,
        catch: catch(call)?,
    };
    let sizes = call.noting(|notes| simulate::draw_sizes(&model, &survey, notes))?;
    Ok(Value::object(DataSet::Sizes(sizes)))
}

fn draw_tags(call: &Call) -> Result<Value> {
    let model = model(call)?;
    let (first, time) = (filled(call, "from", 0.0)?, filled(call, "time", 0.0)?);
    if time.contains(&0.0) {
        return Err(call.wrong("time", "above 0", &0.0.into()));
    }
    let released = call.if_given("released", |call, name| {
        filled(call, name, f64::NEG_INFINITY)
    })?;
    let mut lists = vec![("from", first), ("time", time)];
    lists.extend(released.map(|dates| ("released", dates)));
    call.match_lengths(&mut lists)?;
    let design = TagData {
        released: lists.get(2).map(|(_, dates)| dates.clone()),
        method: method(call)?,
        stage: call.optional("stage")?,
        ..TagData::new(lists[0].1.clone(), Vec::new(), lists[1].1.clone())
    };
    let tags = simulate::draw_tags(&model, &design, call.get("seed")?)?;
    Ok(Value::object(DataSet::Tags(tags)))
}

fn draw_ages(call: &Call) -> Result<Value> {
    let model = model(call)?;
    let design = AgeData {
        method: method(call)?,
        stage: call.optional("stage")?,
        selected: selected(call)?.or(Some(false)),
        ..AgeData::new(filled(call, "ages", f64::NEG_INFINITY)?, Vec::new())
    };
    let ages = simulate::draw_ages(&model, &design, call.get("seed")?)?;
    Ok(Value::object(DataSet::Ages(ages)))
}

/// As [`Call::finite_list`], with at least one item.
fn filled(call: &Call, name: &str, least: f64) -> Result<Vec<f64>> {
    match call.finite_list(name, least)? {
        list if list.is_empty() => Err(call.wrong(name, "at least one number", call.value(name)?)),
        list => Ok(list),
    }
}
