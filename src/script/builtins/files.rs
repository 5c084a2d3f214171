//! Reading and saving files, and turning dates into numbers.

use std::path::Path;

use serde_json::Value as Json;

use super::posterior::Sampled;
use super::{Builtin, Call, fitting, optional, plot, required};
use crate::data::{
    self, Column, DataSet, Date, Decimal, Missing, Order, ReadOptions, Separator, Sheet, Table,
};
use crate::diagnostic::{Error, Result, codes};
use crate::output::markdown;
use crate::script::value::FromValue;
use crate::script::{List, Record, Value};

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "read",
        parameters: &[
            required("path"),
            optional("header"),
            optional("missing"),
            optional("sheet"),
            optional("separator"),
            optional("decimal"),
            optional("encoding"),
            optional("skip"),
        ],
        summary: "The table in a CSV, text, xlsx, xls or ods file, or the value or saved fit in a JSON file. Empty cells and NA are missing, and `missing` names more codes. `sheet` is a name or a number. The rest is detected, and needed only if a message asks for it: `header` (true or false), `separator`, `decimal` (\".\" or \",\"), `encoding`, and `skip`, the number of rows above the table.",
        example: "save(table(size = [41, -9, 58]), \"sample.csv\")\nread(\"sample.csv\", missing = -9)",
        run: read,
    },
    Builtin {
        name: "save",
        parameters: &[required("x"), required("path")],
        summary: "Writes `x` to a file whose ending gives the format: .csv, .xlsx or .md for a table, a data set, a list or a flat record, and .json for these and for nested values. `read` opens all but .md again, which is a Markdown table with six digits. A fit is saved whole in .json, and as its table of estimates in the others. With .pdf, .svg or .png it writes a plot, or the plot of any result. It never overwrites a file that the script has read.",
        example: "save(table(age = 1..3, size = [14, 41, 60]), \"growth.csv\")",
        run: save,
    },
    Builtin {
        name: "days",
        parameters: &[required("dates"), optional("order")],
        summary: "Dates as days since 1 January 1970. `order` is \"dmy\", \"mdy\" or \"ymd\", and is needed only if no date shows it. Two-digit years from 69 up are 19xx.",
        example: "days(\"2021-03-25\") - days([\"25/03/2020\", \"01/04/2020\"])",
        run: |call| dates(call, Date::day_number),
    },
    Builtin {
        name: "years",
        parameters: &[required("dates"), optional("order")],
        summary: "Dates as decimal years, so that 2 July 2020 is 2020.5. It reads dates as `days` does.",
        example: "years(\"02/07/2020\", order = \"dmy\")",
        run: |call| dates(call, Date::decimal_year),
    },
];

/// The ending of a file's name, in small letters.
fn ending(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

fn read(call: &Call) -> Result<Value> {
    let (name, path) = (call.get::<String>("path")?, call.path("path")?);
    let options = read_options(call)?;
    let bytes = call.interpreter.world.files.read(&path)?;
    if ending(&path) == "json" {
        let json = data::json::parse(&bytes, &name, options.encoding.as_deref())?;
        if fitting::saved::is_fit(&json) {
            return fitting::saved::from_json(&json, &name).map(Value::object);
        }
        return from_json(&json, &name, &options.missing);
    }
    call.noting(|notes| data::read_table(&bytes, &name, &options, notes))
        .map(Value::from)
}

fn read_options(call: &Call) -> Result<ReadOptions> {
    const MARKS: &[(&str, Decimal)] = &[(".", Decimal::Point), (",", Decimal::Comma)];
    let separator = call.optional::<String>("separator")?;
    Ok(ReadOptions {
        header: call.optional("header")?,
        missing: call.optional("missing")?.unwrap_or_default(),
        sheet: call.optional("sheet")?,
        separator: separator.as_deref().map(Separator::named).transpose()?,
        decimal: call.if_given("decimal", |call, name| call.choice(name, MARKS))?,
        encoding: call.optional("encoding")?,
        skip: call.optional("skip")?,
    })
}

impl FromValue for Missing {
    const EXPECTED: &'static str = "a number, text in quotes, or a list of them";

    fn from_value(value: &Value) -> Option<Self> {
        let mut missing = Self::default();
        for code in List::from_value(value)?.iter() {
            match code {
                Value::Number(x) => missing.add_number(x),
                Value::Text(text) => missing.add_text(&text),
                _ => return None,
            }
        }
        Some(missing)
    }
}

impl FromValue for Sheet {
    const EXPECTED: &'static str = "a sheet's name in quotes, or its number";

    fn from_value(value: &Value) -> Option<Self> {
        let named = String::from_value(value).map(Self::Named);
        named.or_else(|| usize::from_value(value).map(Self::Numbered))
    }
}

fn from_json(json: &Json, file: &str, missing: &Missing) -> Result<Value> {
    let inner = |json| from_json(json, file, missing);
    Ok(match json {
        Json::Object(_) if let Some(table) = data::json::table(json, file, missing) => table.into(),
        Json::Object(fields) => {
            let fields = fields
                .iter()
                .map(|(name, json)| Ok((name.as_str(), inner(json)?)));
            Record::new(fields.collect::<Result<Vec<_>>>()?).into()
        }
        Json::Array(items) => List::try_collect(items.iter().map(inner))?.into(),
        Json::Bool(truth) => (*truth).into(),
        _ => match (data::json::number(json, missing), json.as_str()) {
            (Some(x), _) => x.into(),
            (None, text) => text.unwrap_or_default().into(),
        },
    })
}

fn save(call: &Call) -> Result<Value> {
    let (value, name, path) = (
        call.value("x")?,
        call.get::<String>("path")?,
        call.path("path")?,
    );
    if call.interpreter.world.files.was_read(&path) {
        let message = format!("{name} was read as data, so `save` will not overwrite it");
        return Err(Error::new(
            &codes::CANNOT_SAVE,
            message,
            "save under another name",
        ));
    }
    let bytes = match ending(&path).as_str() {
        "csv" => to_csv(value)?,
        "xlsx" => data::to_xlsx(&shown_table(value, "a workbook")?)?,
        "md" => markdown::table(&shown_table(value, "Markdown")?)?.into_bytes(),
        "json" => to_json(value)?,
        other if let Some(picture) = plot::picture(call, value, other) => picture?,
        _ => {
            let message = format!("`save` knows no format by the ending of {name}");
            return Err(Error::new(
                &codes::CANNOT_SAVE,
                message,
                "end the name in .csv, .xlsx, .md or .json for numbers, or in .pdf, .svg or .png for a plot",
            ));
        }
    };
    call.interpreter.world.files.write(&path, bytes)?;
    Ok(Value::Nothing)
}

fn unsavable(value: &Value, format: &str, help: &str) -> Error {
    let message = format!("{} cannot be saved as {format}", value.kind());
    Error::new(&codes::CANNOT_SAVE, message, help)
}

fn to_json(value: &Value) -> Result<Vec<u8>> {
    let refusal = || unsavable(value, "JSON", "save the numbers or the table that it gives");
    if matches!(value, Value::Function(_) | Value::Nothing) || value.is_symbolic() {
        return Err(refusal());
    }
    let bytes = match fitting::summary_of(value) {
        Some(fit) => serde_json::to_vec_pretty(&fitting::saved::to_json(fit)),
        None if let Some(sampled) = Sampled::behind(value) => {
            serde_json::to_vec(&sampled.for_arviz())
        }
        None => serde_json::to_vec(value),
    };
    let mut bytes = bytes.map_err(|_| refusal())?;
    bytes.push(b'\n');
    Ok(bytes)
}

/// CSV is for programs, which want a posterior's draws.
fn to_csv(value: &Value) -> Result<Vec<u8>> {
    data::to_csv(&match Sampled::behind(value) {
        Some(sampled) => sampled.for_r()?,
        None => as_table(value, "CSV")?,
    })
}

/// The table that people would want, in which a list keeps its keys.
fn shown_table(value: &Value, format: &str) -> Result<Table> {
    if let Value::List(list) = value
        && let Some(keyed) = list.keyed()
        && let Some((keys, items)) = List::of_keys(&keyed.keys).to_column().zip(list.to_column())
    {
        return Table::new([("key", keys), ("value", items)]);
    }
    as_table(value, format)
}

fn as_table(value: &Value, format: &str) -> Result<Table> {
    let column = |value: &Value| List::from_value(value)?.to_column();
    let table = match value {
        Value::Table(table, _) => Some(Table::clone(table)),
        Value::Record(record) => {
            let columns = record
                .fields()
                .map(|(name, value)| Some((name, column(value)?)));
            columns
                .collect::<Option<Vec<_>>>()
                .and_then(|columns| Table::new(columns).ok())
        }
        _ if let Some(table) = fitting::as_table(value) => Some(table?),
        _ if let Some(set) = value.downcast::<DataSet>() => Some(set.table()?),
        _ => column(value).and_then(|column| Table::new([("value", column)]).ok()),
    };
    let help = "the format holds columns of one length: save it as .json, or make a table of the parts that you need";
    let table = table.filter(|table| table.columns().len() > 0);
    table.ok_or_else(|| unsavable(value, format, help))
}

fn dates(call: &Call, measure: fn(Date) -> f64) -> Result<Value> {
    let (column, origin) = call.column("dates", "a date in quotes, or a list of them")?;
    let order = call.optional::<String>("order")?;
    let order = order.as_deref().map(Order::named).transpose()?;
    let numbers =
        call.noting(|notes| data::measure_dates(&column, origin.as_ref(), order, measure, notes))?;
    Ok(match call.value("dates")? {
        Value::List(_) => List::of_column((Column::from(numbers), origin)).into(),
        _ => numbers[0].into(),
    })
}
