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

/// A number as sfm writes one: `null` is missing, and the infinities are text.
pub fn number(json: &Json) -> Option<f64> {
    match json.as_str() {
        Some("inf") => Some(f64::INFINITY),
        Some("-inf") => Some(f64::NEG_INFINITY),
        _ if json.is_null() => Some(f64::NAN),
        _ => json.as_f64(),
    }
}

/// The items as numbers if all are, or else as text if none is a truth, a list or a record.
pub fn column<'a>(
    items: impl Iterator<Item = &'a Json> + Clone,
    missing: &Missing,
) -> Option<Column> {
    let items = items.map(|item| {
        let is_code = item.as_str().is_some_and(|text| missing.matches(text))
            || item.as_f64().is_some_and(|x| missing.has_number(x));
        if is_code { &Json::Null } else { item }
    });
    let text = |item: &Json| match item {
        Json::Null => Some(None),
        Json::String(text) => Some(Some(text.as_str().into())),
        Json::Number(x) => Some(Some(x.to_string().into())),
        _ => None,
    };
    let numbers = items
        .clone()
        .map(number)
        .collect::<Option<_>>()
        .map(Column::Numbers);
    numbers.or_else(|| items.map(text).collect::<Option<_>>().map(Column::Texts))
}

/// The table that `json` is: an object of equal columns, or a list of rows as R and pandas write.
pub fn table(json: &Json, file: &str, missing: &Missing) -> Option<Table> {
    let columns: Option<Vec<(&str, Column)>> = match json {
        Json::Object(fields) => fields
            .iter()
            .map(|(name, items)| Some((name.as_str(), column(items.as_array()?.iter(), missing)?)))
            .collect(),
        Json::Array(rows) => row_names(rows)?
            .into_iter()
            .map(|name| Some((name, column(rows.iter().map(|row| &row[name]), missing)?)))
            .collect(),
        _ => None,
    };
    let table = Table::new(columns.filter(|columns| !columns.is_empty())?).ok()?;
    let rows = Rows::of_file(file, (1..).take(table.row_count()).collect());
    Some(table.with_rows(rows))
}

/// The fields of all the rows, since R leaves out those whose value is missing.
fn row_names(rows: &[Json]) -> Option<Vec<&str>> {
    let (mut names, mut seen) = (Vec::new(), std::collections::HashSet::new());
    for row in rows {
        let keys = row.as_object()?.keys().map(String::as_str);
        names.extend(keys.filter(|&key| seen.insert(key)));
    }
    (names.len() * rows.len() <= limits::CELLS.most).then_some(names)
}
