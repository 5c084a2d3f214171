//! Built-ins that take a list whole.

use super::{Builtin, Call, any_named, defaulted, required, summaries, variadic};
use crate::data::Table;
use crate::diagnostic::Result;
use crate::graph::Binary;
use crate::script::eval::common_length;
use crate::script::value::{FromValue, Items};
use crate::script::{List, Value, limits};

const LONGEST_TEXT: usize = 100_000;

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "len",
        parameters: &[required("xs")],
        summary: "The number of items in a list, missing ones included, or of rows in a table.",
        example: "len(0..100 by 5)",
        run: |call| match call.value("xs")? {
            Value::Table(table, _) => Ok(table.row_count().into()),
            text @ Value::Text(_) => Err(call.wrong("xs", "a list or a table", text)),
            _ => Ok(call.get::<List>("xs")?.len().into()),
        },
    },
    Builtin {
        name: "keys",
        parameters: &[required("xs")],
        summary: "The keys of a keyed list, such as the years of `param F[2001..2020]`.",
        example: "model m { const F[2001..2003] = [0.1, 0.2, 0.4] }\nkeys(m.F)",
        run: |call| match call.value("xs")? {
            Value::List(list) if let Some(keyed) = list.keyed() => {
                Ok(List::of_keys(&keyed.keys).into())
            }
            other => Err(call.wrong(
                "xs",
                "a keyed list, such as m.F for `param F[2001..2020]`",
                other,
            )),
        },
    },
    Builtin {
        name: "sum",
        parameters: &[required("xs")],
        summary: "The total of a list, where true counts as 1. Missing values are left out, with a note. A list of lists is added up item by item.",
        example: "let sizes = [31, 48, 77]\nsum(sizes)\nsum(sizes > 40)",
        run: summaries::sum,
    },
    Builtin {
        name: "mean",
        parameters: &[required("xs")],
        summary: "The average of a list. Missing values are left out, with a note.",
        example: "mean([31, 48, 77])",
        run: summaries::mean,
    },
    Builtin {
        name: "sd",
        parameters: &[required("xs")],
        summary: "The standard deviation of a sample, dividing by n - 1. Missing values are left out, with a note.",
        example: "sd([31, 48, 77])",
        run: summaries::sd,
    },
    Builtin {
        name: "median",
        parameters: &[required("xs")],
        summary: "The middle of a list, or the mean of the two middle values. Missing values are left out, with a note.",
        example: "median([31, 48, 77, 90])",
        run: |call| Ok(summaries::quantiles(call, &[0.5])?[0].into()),
    },
    Builtin {
        name: "quantile",
        parameters: &[required("xs"), required("p")],
        summary: "The value below which the share `p` of a list lies, interpolated as R does by default. `p` may be a list. Missing values are left out, with a note.",
        example: "quantile([31, 48, 77, 90], [0.25, 0.95])",
        run: summaries::quantile,
    },
    Builtin {
        name: "cumsum",
        parameters: &[required("xs")],
        summary: "The running totals of a list. From a missing value on, they are missing.",
        example: "cumsum([1, 2, 3])",
        run: summaries::cumsum,
    },
    Builtin {
        name: "any",
        parameters: &[required("conditions")],
        summary: "Whether at least one item is true. Missing values are left out, with a note.",
        example: "any([31, 48] > 40)",
        run: |call| summaries::quantify(call, Binary::Or),
    },
    Builtin {
        name: "all",
        parameters: &[required("conditions")],
        summary: "Whether every item is true. Missing values are left out, with a note.",
        example: "all([31, 48] > 40)",
        run: |call| summaries::quantify(call, Binary::And),
    },
    Builtin {
        name: "is_missing",
        parameters: &[required("x")],
        summary: "Whether a value is missing, item by item.",
        example: "let sizes = [31, missing, 77]\nsizes[not is_missing(sizes)]",
        run: |call| match call.value("x")? {
            Value::List(list) => {
                List::try_collect(list.iter().map(|item| Ok(item.is_missing().into())))
                    .map(Value::List)
            }
            other => Ok(other.is_missing().into()),
        },
    },
    Builtin {
        name: "repeat",
        parameters: &[required("xs"), required("times")],
        summary: "The whole of `xs`, `times` times over; or, if `times` is a list, each item as many times as its own count.",
        example: "repeat([1, 2], 3)\nrepeat([10, 20], [3, 1])",
        run: repeat,
    },
    Builtin {
        name: "unique",
        parameters: &[required("xs")],
        summary: "The different numbers or texts in a list, in the order in which they first come.",
        example: "unique([\"reef\", \"bay\", \"reef\"])",
        run: unique,
    },
    Builtin {
        name: "sort",
        parameters: &[required("xs")],
        summary: "A list of numbers or texts in rising order, with missing values last.",
        example: "sort([77, 31, 48])",
        run: sort,
    },
    Builtin {
        name: "head",
        parameters: &[required("xs"), defaulted("n", "6")],
        summary: "The first `n` items of a list, or rows of a table.",
        example: "head(10..100 by 10, 3)",
        run: head,
    },
    Builtin {
        name: "join",
        parameters: &[variadic("parts")],
        summary: "Text and numbers joined into one text, with numbers as they are shown. Lists give a list, item by item.",
        example: "join(\"K is \", round(0.3141, 2), \" a year\")\njoin(\"survey_\", 2019..2021, \".csv\")",
        run: join,
    },
    Builtin {
        name: "table",
        parameters: &[any_named("column")],
        summary: "A table of the named columns, which are equally long lists of numbers or of text. A single value fills its column, and true and false become 1 and 0.",
        example: "let l = 20..60 by 20\ntable(size = l, weight = 1e-5 * l^3)",
        run: table,
    },
];

fn head(call: &Call) -> Result<Value> {
    let count: usize = call.get("n")?;
    if let Value::Table(table, _) = call.value("xs")? {
        call.interpreter.spend_on_items(table.row_count())?;
        let kept = Vec::from_iter((0..table.row_count()).map(|row| row < count));
        return table.filter(&kept).map(Value::from);
    }
    let list: List = call.get("xs")?;
    list.select(&Vec::from_iter(0..count.min(list.len())))
        .map(Value::List)
}

fn join(call: &Call) -> Result<Value> {
    let parts: Vec<&Value> = call.all("parts").map(|part| &part.value).collect();
    let joined = |parts: &[Value]| {
        let mut text = String::new();
        for part in parts {
            match part {
                // A file's name or a label needs every digit of a year or a code.
                Value::Number(x) if x.fract() == 0.0 && x.abs() < 1e15 => {
                    text += &(*x as i64).to_string()
                }
                Value::Number(_) | Value::Truth(_) | Value::Text(_) => text += &part.text(),
                other => return Err(call.wrong("parts", "text or numbers", other)),
            }
            if text.len() > LONGEST_TEXT {
                let message = format!("this text has more than {LONGEST_TEXT} letters");
                return Err(limits::exceeded(message, "join fewer parts"));
            }
        }
        call.interpreter.spend(text.len() as u64 / 8)?;
        Ok(Value::Text(text.into()))
    };
    match common_length(&parts)? {
        Some(length) => call.interpreter.item_by_item(&parts, length, &joined),
        None => joined(&Vec::from_iter(parts.into_iter().cloned())),
    }
}

fn repeat(call: &Call) -> Result<Value> {
    let list = match call.value("xs")? {
        Value::List(list) => list.clone(),
        one => List::try_collect([Ok(one.clone())])?,
    };
    let length = list.len();
    let Value::List(counts) = call.value("times")? else {
        let total = limits::list_length(length as f64 * call.get::<u64>("times")? as f64)?;
        return list
            .select(&(0..length).cycle().take(total).collect::<Vec<_>>())
            .map(Value::List);
    };
    let whole: Option<Vec<usize>> = counts
        .iter()
        .map(|count| usize::from_value(&count))
        .collect();
    let Some(counts) = whole.filter(|counts| counts.len() == length) else {
        let expected = format!("a whole number, or a list of {length} of them");
        return Err(call.wrong("times", &expected, call.value("times")?));
    };
    limits::list_length(counts.iter().map(|&count| count as f64).sum())?;
    let indices = counts
        .iter()
        .enumerate()
        .flat_map(|(index, &count)| std::iter::repeat_n(index, count));
    list.select(&indices.collect::<Vec<_>>()).map(Value::List)
}

/// The list with its positions in rising order of their items. Equal items keep their order.
fn ranked(call: &Call) -> Result<(List, Vec<usize>)> {
    let list: List = call.get("xs")?;
    call.interpreter.spend(2 * list.len() as u64)?;
    let mut order: Vec<usize> = (0..list.len()).collect();
    match list.items() {
        Items::Numbers(xs) | Items::Truths(xs) => {
            // Adding 0 makes -0 equal to 0, and the positive NaN sorts last.
            let key = |&x: &f64| if x.is_nan() { f64::NAN } else { x + 0.0 };
            let mut keyed: Vec<(f64, usize)> = xs.iter().map(key).zip(0..).collect();
            keyed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            order = keyed.into_iter().map(|(_, index)| index).collect();
        }
        Items::Texts(texts) => order.sort_by_key(|&index| (texts[index].is_none(), &texts[index])),
        Items::Mixed(_) => {
            return Err(call.wrong("xs", "a list of numbers or of text", call.value("xs")?));
        }
    }
    Ok((list, order))
}

fn sort(call: &Call) -> Result<Value> {
    let (list, order) = ranked(call)?;
    list.select(&order).map(Value::List)
}

fn unique(call: &Call) -> Result<Value> {
    let (list, mut order) = ranked(call)?;
    order.dedup_by(|&mut a, &mut b| match list.items() {
        Items::Numbers(xs) | Items::Truths(xs) => {
            xs[a] == xs[b] || xs[a].is_nan() && xs[b].is_nan()
        }
        Items::Texts(texts) => texts[a] == texts[b],
        Items::Mixed(_) => false,
    });
    order.sort_unstable();
    list.select(&order).map(Value::List)
}

fn table(call: &Call) -> Result<Value> {
    let lengths = call
        .all("column")
        .filter_map(|argument| match &argument.value {
            Value::List(list) => Some(list.len()),
            _ => None,
        });
    let rows = lengths
        .reduce(|rows, length| if rows == 1 { length } else { rows })
        .unwrap_or(1);
    limits::list_length(rows as f64 * call.all("column").count() as f64 / 2.0)?;
    let columns = call.all("column").map(|argument| {
        let name = argument.name.unwrap_or_default();
        match List::from_value(&argument.value).and_then(|list| list.to_column()) {
            Some(column) if column.len() == 1 => Ok((name, column.select(&vec![0; rows]))),
            Some(column) => Ok((name, column)),
            None => Err(call.wrong(name, "a list of numbers or of text", &argument.value)),
        }
    });
    Table::new(columns.collect::<Result<Vec<_>>>()?).map(Value::from)
}
