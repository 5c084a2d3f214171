//! JSON files: parsing them, and recognising the columns and tables in them.

use serde_json::Value as Json;

use super::encoding::Decoded;
use super::{Column, Missing, Rows, Table, limits};
use crate::diagnostic::{Error, Result, codes};

pub fn parse(bytes: &[u8], file: &str, encoding: Option<&str>) -> Result<Json> {
    limits::JSON_BYTES.check(bytes.len(), file)?;
    let decoded = Decoded::of_file(bytes, file, encoding)?;
    serde_json::from_str(&decoded.text).map_err(|error| {
        let help = "correct the file at that place, or save it again";
        Error::new(
            &codes::BAD_FILE,
            format!("{file} is not JSON: {error}"),
            help,
        )
    })
}

/// A number as sfm writes one, where the infinities are text; or NaN for whatever is missing.
pub fn number(json: &Json, missing: &Missing) -> Option<f64> {
    match json {
        Json::Null => Some(f64::NAN),
        Json::String(text) if missing.matches(text) => Some(f64::NAN),
        Json::String(text) if text == "inf" => Some(f64::INFINITY),
        Json::String(text) if text == "-inf" => Some(f64::NEG_INFINITY),
        _ => json
            .as_f64()
            .map(|x| if missing.has_number(x) { f64::NAN } else { x }),
    }
}

/// The table that `json` is, if it is an object of equally long columns.
pub fn table(json: &Json, file: &str, missing: &Missing) -> Option<Table> {
    let fields = json.as_object().filter(|fields| !fields.is_empty())?.iter();
    let columns = fields.map(|(name, items)| Some((name, column(items.as_array()?, missing)?)));
    let table = Table::new(columns.collect::<Option<Vec<_>>>()?).ok()?;
    let rows = Rows::of_file(file, (1..).take(table.row_count()).collect(), false);
    Some(table.with_rows(rows))
}

fn column(items: &[Json], missing: &Missing) -> Option<Column> {
    let text = |item: &Json| match number(item, missing) {
        Some(x) if x.is_nan() => Some(None),
        _ => item.as_str().map(|text| Some(text.into())),
    };
    let numbers = items
        .iter()
        .map(|item| number(item, missing))
        .collect::<Option<_>>();
    let texts = || {
        items
            .iter()
            .map(text)
            .collect::<Option<_>>()
            .map(Column::Texts)
    };
    numbers.map(Column::Numbers).or_else(texts)
}
