//! Building data sets from lists, and data sets as values of the language.

use super::{Builtin, Call, defaulted, optional, required};
use crate::data::{
    self, AgeData, Binning, Catch, Column, DataSet, Method, PulseData, SeriesData, SizeData, Sizes,
    TagData, Values,
};
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::model::Fate;
use crate::output::block::Block;
use crate::script::{Interpreter, Object, Record, Value};

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "size_data",
        parameters: &[
            optional("x"),
            optional("bin"),
            optional("count"),
            optional("lower"),
            optional("upper"),
            optional("mid"),
            optional("rounded"),
            optional("from"),
            optional("time"),
            optional("stage"),
            optional("effective_n"),
            optional("gear"),
            optional("part"),
        ],
        summary: "A sample of sizes. Give measurements `x` and the width `bin`, with `count` if a row is several animals; or give the `count` of each bin, with `lower`, `mid`, or `lower` and `upper`, of which the last may be `inf` for a plus group. `rounded = 1` says that sizes were rounded to the nearest 1, and `from` is the first edge, if nothing smaller was recorded. `time` is the sample's date, `stage` its stage, and `effective_n` the number of independent animals that it is worth. With `gear` or `part` it is a sample of what that gear, or all, has \"landed\" (the default), \"discarded\" or \"caught\", and the model's `selectivity` is not used.",
        example: "size_data([12.5, 31, 33, 47], bin = 10)\nsize_data(lower = [10, 15, 20], count = [3, 10, 4], rounded = 1)",
        run: size_data,
    },
    Builtin {
        name: "tag_data",
        parameters: &[
            required("first"),
            required("second"),
            required("time"),
            defaulted("method", "\"exact\""),
            optional("released"),
            optional("stage"),
            defaulted("outliers", "0"),
        ],
        summary: "Tagged animals: their sizes at release and at recapture, and the `time` between, as a list or one number. `method` is \"exact\" or \"normal\". `released` is the date of release, for growth that depends on `t`. `outliers` is the share of records that are taken to be mistakes.",
        example: "tag_data([40, 60, 80], [55, 70, 84], time = 1)",
        run: tag_data,
    },
    Builtin {
        name: "age_data",
        parameters: &[
            required("age"),
            required("size"),
            optional("count"),
            defaulted("method", "\"exact\""),
            optional("stage"),
            defaulted("outliers", "0"),
            optional("selected"),
        ],
        summary: "Sizes at age, with `count` if a row is several animals. `method` and `outliers` are as in `tag_data`. `selected = true` says that the animals came through the model's `selectivity`; otherwise they are a random sample of each age.",
        example: "age_data([1, 2, 4, 7], [14, 41, 73, 99])",
        run: age_data,
    },
    Builtin {
        name: "pulse_data",
        parameters: &[required("sizes"), required("ages"), optional("shifts")],
        summary: "A sample from `size_data`, read as a mixture of age classes. A fit estimates `share_<age>` for each of `ages`, and `shift_<age>`, a move of the class's mean size, for each of `shifts`.",
        example: "let sizes = size_data([14, 15, 38, 41, 60], bin = 2)\npulse_data(sizes, ages = 1..3, shifts = [2])",
        run: pulse_data,
    },
    Builtin {
        name: "catch_data",
        parameters: &[
            required("amount"),
            required("cv"),
            optional("gear"),
            optional("time"),
            defaulted("by", "\"weight\""),
        ],
        summary: "Landings, by \"weight\" or by \"number\", with their coefficient of variation: of one `gear` or of all, and over the unit of time from `time` or in the steady state. Each argument is a list or one value for all rows. A fit knows the amounts only up to one factor `q`, so it learns from their ratios.",
        example: "catch_data([410, 520, 480], cv = 0.1, time = 2001..2003)\ncatch_data([55, 45], cv = 0.1, gear = [\"trawl\", \"net\"])",
        run: |call| {
            series(call, values(call, "amount")?, true)
                .map(|series| Value::object(DataSet::Series(series)))
        },
    },
    Builtin {
        name: "index_data",
        parameters: &[
            required("value"),
            required("time"),
            required("cv"),
            defaulted("by", "\"weight\""),
        ],
        summary: "A survey's index at each date in `time`, with its coefficient of variation. It is in proportion to the \"weight\" or the \"number\" of the animals that the model's `selectivity` picks, by a factor `q` that a fit estimates.",
        example: "index_data([64, 56, 51], time = [2001.25, 2002.25, 2003.25], cv = 0.2)",
        run: |call| {
            series(call, values(call, "value")?, false)
                .map(|series| Value::object(DataSet::Series(series)))
        },
    },
    Builtin {
        name: "transit_times",
        parameters: &[
            required("id"),
            required("age"),
            required("size"),
            required("cell"),
        ],
        summary: "The time that animals take to cross each size class of width `cell`, from their own sizes at several ages, with growth linear between ages. It is a table of the class's lower edge `size`, the `mean` and `variance` of the time, and the number `n` that crossed it.",
        example: "transit_times([1, 1, 1, 2, 2, 2], age = [0, 1, 2, 0, 1, 2], size = [0, 12, 20, 0, 10, 21], cell = 5)",
        run: transit_times,
    },
];

fn values(call: &Call, name: &'static str) -> Result<Values> {
    let (column, origin) = call.column(name, "a list of numbers, such as a table's column")?;
    Values::new(name, column, origin)
}

pub(super) fn method(call: &Call) -> Result<Method> {
    call.choice(
        "method",
        &[("exact", Method::Exact), ("normal", Method::Normal)],
    )
}

pub(super) fn selected(call: &Call) -> Result<Option<bool>> {
    let selected = call.optional("selected")?;
    if selected == Some(true) && method(call)? == Method::Normal {
        let message = "selected sizes at age are not normal, so they need the exact method";
        return Err(Error::new(
            &codes::BAD_ARGUMENT,
            message,
            "leave `method` out",
        ));
    }
    Ok(selected)
}

fn outliers(call: &Call) -> Result<f64> {
    call.number_where("outliers", "a share from 0 to below 1, such as 0.02", |x| {
        (0.0..1.0).contains(&x)
    })
}

/// The arguments `gear` and `part`, if either is given.
pub(super) fn catch(call: &Call) -> Result<Option<Catch>> {
    let fates = [Fate::Landed, Fate::Discarded, Fate::Caught].map(|fate| (fate.word(), fate));
    let (gear, fate) = (
        call.optional("gear")?,
        call.if_given("part", |call, name| call.choice(name, &fates))?,
    );
    Ok((gear.is_some() || fate.is_some()).then(|| Catch {
        gear,
        fate: fate.unwrap_or(Fate::Landed),
    }))
}

/// A catch or an index with these `amounts`.
pub(super) fn series(call: &Call, amounts: Values, is_catch: bool) -> Result<SeriesData> {
    const NAMES: &str = "the name of a gear in quotes, or a list of them";
    let gear = match is_catch
        .then(|| call.if_given("gear", |call, name| call.column(name, NAMES)))
        .transpose()?
        .flatten()
    {
        Some((Column::Texts(names), _)) => Some(names),
        Some(_) => return Err(call.wrong("gear", NAMES, call.value("gear")?)),
        None => None,
    };
    let (cv, time) = (values(call, "cv")?, call.if_given("time", values)?);
    let series = call.noting(|notes| {
        SeriesData::checked([&amounts, &cv], time.as_ref(), gear.as_ref(), notes)
    })?;
    Ok(SeriesData {
        is_catch,
        by_weight: call.choice("by", &[("weight", true), ("number", false)])?,
        ..series
    })
}

fn size_data(call: &Call) -> Result<Value> {
    let edge = |call: &Call, name| {
        call.number_where(name, "a size, 0 or more", |x| x >= 0.0 && x.is_finite())
    };
    let binning = Binning {
        width: call.if_given("bin", Call::positive)?,
        from: call.if_given("from", edge)?,
        rounded: call.if_given("rounded", Call::positive)?,
    };
    let (sizes, count) = (sizes_given(call)?, call.if_given("count", values)?);
    let time = call.if_given("time", Call::finite)?;
    // Samples are often made in a loop, where the line alone does not say which is at fault.
    let dated = |error: Error| match time {
        Some(time) => error.in_context(&format!("at time {}", number(time))),
        None => error,
    };
    Ok(Value::object(DataSet::Sizes(SizeData {
        time,
        stage: call.optional("stage")?,
        catch: catch(call)?,
        effective_n: call.if_given("effective_n", Call::positive)?,
        ..call
            .noting(|notes| SizeData::checked(&sizes, count, binning, notes))
            .map_err(dated)?
    })))
}

fn sizes_given(call: &Call) -> Result<Sizes> {
    let [x, lower, upper, mid] =
        ["x", "lower", "upper", "mid"].map(|name| call.if_given(name, values));
    let has = |name| call.given(name).is_some();
    let fault = match (x?, lower?, upper?, mid?) {
        (Some(x), None, None, None) => return Ok(Sizes::Measured(x)),
        (None, None, None, None) => "is given no sizes",
        (None, ..) if !has("count") => "is given bins, but no `count` for them",
        (None, Some(lower), None, None) => return Ok(Sizes::Lower(lower)),
        (None, None, None, Some(mid)) => return Ok(Sizes::Middle(mid)),
        (None, Some(lower), Some(upper), None) if !has("bin") => {
            return Ok(Sizes::Between(lower, upper));
        }
        (None, None, Some(_), None) => "is given `upper` without `lower`",
        _ => "is given its bins in more than one way",
    };
    let help = "give measurements, as in size_data(t.size, bin = 5), or give `count` with `lower`, with `mid`, or with `lower` and `upper`";
    Err(Error::new(
        &codes::BAD_CALL,
        format!("`size_data` {fault}"),
        help,
    ))
}

fn tag_data(call: &Call) -> Result<Value> {
    let (first, second, time) = (
        values(call, "first")?,
        values(call, "second")?,
        values(call, "time")?,
    );
    let released = call.if_given("released", values)?;
    Ok(Value::object(DataSet::Tags(TagData {
        method: method(call)?,
        stage: call.optional("stage")?,
        outliers: outliers(call)?,
        ..call.noting(|notes| TagData::checked(&first, &second, &time, released.as_ref(), notes))?
    })))
}

fn age_data(call: &Call) -> Result<Value> {
    let (age, size, count) = (
        values(call, "age")?,
        values(call, "size")?,
        call.if_given("count", values)?,
    );
    Ok(Value::object(DataSet::Ages(AgeData {
        method: method(call)?,
        stage: call.optional("stage")?,
        outliers: outliers(call)?,
        selected: selected(call)?,
        ..call.noting(|notes| AgeData::checked(&age, &size, count, notes))?
    })))
}

fn pulse_data(call: &Call) -> Result<Value> {
    let given = call.value("sizes")?;
    let Some(DataSet::Sizes(sizes)) = given.downcast() else {
        return Err(call.wrong("sizes", "a sample from `size_data`", given));
    };
    let ages: Vec<f64> = call.get("ages")?;
    let shifts: Vec<f64> = call.optional("shifts")?.unwrap_or_default();
    let pulses = PulseData::checked(sizes.clone(), &ages, &shifts)?;
    Ok(Value::object(DataSet::Pulses(pulses)))
}

fn transit_times(call: &Call) -> Result<Value> {
    let (id, _) = call.column(
        "id",
        "a list of numbers or text, which tells the animals apart",
    )?;
    let (age, size, cell) = (
        values(call, "age")?,
        values(call, "size")?,
        call.positive("cell")?,
    );
    call.noting(|notes| data::transit_times(&id, &age, &size, cell, notes))
        .map(Value::from)
}

impl Object for DataSet {
    fn kind(&self) -> &'static str {
        match self {
            Self::Sizes(_) => "a sample of sizes",
            Self::Tags(_) => "a set of tags",
            Self::Ages(_) => "a set of sizes at age",
            Self::Pulses(_) => "a sample of age classes",
            Self::Rows(_) => "a table",
            Self::Series(series) if series.is_catch => "a set of catches",
            Self::Series(_) => "an index",
        }
    }

    fn blocks(&self) -> Vec<Block> {
        let summary = Block::Prose(self.summary());
        match (self, self.table()) {
            (Self::Sizes(_) | Self::Series(_), Ok(bins)) => {
                vec![summary, Block::Gap, Block::Table(bins)]
            }
            _ => vec![summary],
        }
    }

    fn record(&self) -> Option<Record> {
        Some(fields(self))
    }

    fn field(&self, name: &str, _: &Interpreter) -> Result<Option<Value>> {
        Ok(match name {
            "n" => Some(self.n().into()),
            _ => fields(self).get(name).cloned(),
        })
    }
}

/// All that a script or a program can take from a data set.
fn fields(set: &DataSet) -> Record {
    let mut fields = vec![("kind", set.noun().into()), ("n", set.n().into())];
    let columns = set.columns().into_iter();
    fields.extend(columns.map(|(name, numbers)| (name, Value::from(numbers.to_vec()))));
    let settings = match set {
        DataSet::Sizes(sizes) => size_settings(sizes),
        DataSet::Rows(_) => Vec::new(),
        DataSet::Series(series) => vec![
            ("gear", set.gears().map(Value::from)),
            (
                "by",
                Some(if series.by_weight { "weight" } else { "number" }.into()),
            ),
        ],
        DataSet::Tags(tags) => growth_settings(tags.method, &tags.stage, tags.outliers),
        DataSet::Ages(ages) => {
            let selected = ("selected", ages.is_selected().then_some(Value::Truth(true)));
            [
                growth_settings(ages.method, &ages.stage, ages.outliers),
                vec![selected],
            ]
            .concat()
        }
        DataSet::Pulses(pulses) => {
            let classes = [("ages", &pulses.ages), ("shifts", &pulses.shifts)];
            let classes = classes.map(|(name, ages)| (name, Some(ages.clone().into())));
            [&classes[..], &size_settings(&pulses.sizes)].concat()
        }
    };
    fields.extend(
        settings
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    Record::new(fields)
}

type Settings = Vec<(&'static str, Option<Value>)>;

fn size_settings(sizes: &SizeData) -> Settings {
    vec![
        ("time", sizes.time.map(Value::from)),
        ("stage", sizes.stage.clone().map(Value::from)),
        ("effective_n", sizes.effective_n.map(Value::from)),
        (
            "gear",
            sizes
                .catch
                .as_ref()
                .and_then(|catch| catch.gear.clone())
                .map(Value::from),
        ),
        (
            "part",
            sizes.catch.as_ref().map(|catch| catch.fate.word().into()),
        ),
    ]
}

fn growth_settings(method: Method, stage: &Option<String>, outliers: f64) -> Settings {
    let method = match method {
        Method::Exact => "exact",
        Method::Normal => "normal",
    };
    vec![
        ("method", Some(method.into())),
        ("stage", stage.clone().map(Value::from)),
        ("outliers", Some(outliers.into())),
    ]
}
