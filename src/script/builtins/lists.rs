//! Built-ins that take a list whole. Summaries leave missing values out, and say so.

use super::{Builtin, Call, any_named, required};
use crate::data::Table;
use crate::diagnostic::wording::counted;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::graph::{Binary, Unary};
use crate::script::eval::{is_condition, not_numeric, refuse_undefined};
use crate::script::value::{FromValue, Items};
use crate::script::{List, Value, limits};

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
        name: "sum",
        parameters: &[required("xs")],
        summary: "The total of a list, where true counts as 1. Missing values are left out, with a note. A list of lists is added up item by item.",
        example: "let sizes = [31, 48, 77]\nsum(sizes)\nsum(sizes > 40)",
        run: |call| total(call, &present(call, "xs")?),
    },
    Builtin {
        name: "mean",
        parameters: &[required("xs")],
        summary: "The average of a list. Missing values are left out, with a note.",
        example: "mean([31, 48, 77])",
        run: |call| average(call, &at_least(call, "xs", 1)?),
    },
    Builtin {
        name: "sd",
        parameters: &[required("xs")],
        summary: "The standard deviation of a sample, dividing by n - 1. Missing values are left out, with a note.",
        example: "sd([31, 48, 77])",
        run: sd,
    },
    Builtin {
        name: "cumsum",
        parameters: &[required("xs")],
        summary: "The running totals of a list. From a missing value on, they are missing.",
        example: "cumsum([1, 2, 3])",
        run: cumsum,
    },
    Builtin {
        name: "any",
        parameters: &[required("conditions")],
        summary: "Whether at least one item is true. Missing values are left out, with a note.",
        example: "any([31, 48] > 40)",
        run: |call| quantify(call, Binary::Or),
    },
    Builtin {
        name: "all",
        parameters: &[required("conditions")],
        summary: "Whether every item is true. Missing values are left out, with a note.",
        example: "all([31, 48] > 40)",
        run: |call| quantify(call, Binary::And),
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
        name: "table",
        parameters: &[any_named("column")],
        summary: "A table of the named columns, which are equally long lists of numbers or of text. A single value fills its column, and true and false become 1 and 0.",
        example: "let l = 20..60 by 20\ntable(size = l, weight = 1e-5 * l^3)",
        run: table,
    },
];

/// The list without its missing values.
fn present(call: &Call, parameter: &str) -> Result<List> {
    let list: List = call.get(parameter)?;
    call.interpreter.spend_on_items(list.len())?;
    if let Items::Texts(_) = list.items() {
        return Err(not_numeric(&format!("`{}`", call.name()), &list.into()));
    }
    let missing = list.iter().filter(Value::is_missing).count();
    if missing == 0 {
        return Ok(list);
    }
    refuse_undefined(call.value(parameter)?)?;
    let what = call.written(parameter).unwrap_or(parameter);
    if missing == list.len() {
        let message = format!(
            "`{}` has nothing to work on: all of `{what}` is missing",
            call.name()
        );
        return Err(Error::new(
            &codes::MISSING_VALUE,
            message,
            "check the column, and the filter if there is one",
        ));
    }
    call.note(Note::info(format!(
        "`{}` leaves out {} of `{what}`",
        call.name(),
        counted(missing, "missing value")
    )));
    List::try_collect(list.iter().filter(|item| !item.is_missing()).map(Ok))
}

fn at_least(call: &Call, parameter: &str, fewest: usize) -> Result<List> {
    let list = present(call, parameter)?;
    if list.len() < fewest {
        let message = format!(
            "`{}` needs at least {}, but is given {}",
            call.name(),
            counted(fewest, "value"),
            list.len()
        );
        return Err(Error::new(
            &codes::BAD_ARGUMENT,
            message,
            "if the list comes from a filter, check what the filter keeps",
        ));
    }
    Ok(list)
}

/// `min` or `max` of one list.
pub fn reduce(call: &Call, parameter: &str, op: Binary) -> Result<Value> {
    let list = at_least(call, parameter, 1)?;
    match list.items() {
        Items::Numbers(numbers) => Ok(numbers
            .iter()
            .fold(numbers[0], |a, &b| op.apply(a, b))
            .into()),
        _ => fold(call, &list, list.item(0), op),
    }
}

fn fold(call: &Call, list: &List, start: Value, op: Binary) -> Result<Value> {
    call.interpreter.spend(list.len() as u64)?;
    list.iter().try_fold(start, |so_far, item| {
        call.interpreter.binary(call.name(), op, &so_far, &item)
    })
}

fn total(call: &Call, list: &List) -> Result<Value> {
    match list.items() {
        Items::Numbers(numbers) | Items::Truths(numbers) if let Some(sum) = finite_sum(numbers) => {
            Ok(sum.into())
        }
        _ => fold(call, list, Value::Number(0.0), Binary::Add),
    }
}

/// Carries what each addition rounds away, so that the error does not grow with the length.
fn finite_sum(numbers: &[f64]) -> Option<f64> {
    let (sum, lost) = numbers
        .iter()
        .fold((0.0, 0.0), |(sum, lost): (f64, f64), &x| {
            let next = sum + x;
            let taken = next - sum;
            (next, lost + (sum - (next - taken)) + (x - taken))
        });
    Some(sum + lost).filter(|sum| sum.is_finite())
}

fn average(call: &Call, list: &List) -> Result<Value> {
    call.interpreter
        .binary("/", Binary::Div, &total(call, list)?, &list.len().into())
}

fn sd(call: &Call) -> Result<Value> {
    let (list, interpreter) = (at_least(call, "xs", 2)?, &call.interpreter);
    let mean = average(call, &list)?;
    let square = |x: &Value| {
        let deviation = interpreter.binary("-", Binary::Sub, x, &mean)?;
        interpreter.binary("*", Binary::Mul, &deviation, &deviation)
    };
    let squares = match list.items() {
        Items::Mixed(values) => List::try_collect(values.iter().map(square))?,
        _ => List::from_value(&square(&list.clone().into())?).unwrap_or_else(|| list.clone()),
    };
    let variance = interpreter.binary(
        "/",
        Binary::Div,
        &total(call, &squares)?,
        &(list.len() - 1).into(),
    )?;
    interpreter.unary("sqrt", Unary::Sqrt, &variance)
}

fn cumsum(call: &Call) -> Result<Value> {
    let mut so_far = Value::Number(0.0);
    let list: List = call.get("xs")?;
    call.interpreter.spend(list.len() as u64)?;
    let totals = list.iter().map(|item| {
        so_far = call
            .interpreter
            .binary("cumsum", Binary::Add, &so_far, &item)?;
        Ok(so_far.clone())
    });
    List::try_collect(totals).map(Value::List)
}

fn quantify(call: &Call, op: Binary) -> Result<Value> {
    let conditions = call.value("conditions")?;
    if !is_condition(conditions) {
        return Err(call.wrong("conditions", "true or false, as xs > 3 is", conditions));
    }
    fold(
        call,
        &present(call, "conditions")?,
        Value::Truth(op == Binary::And),
        op,
    )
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
            order.sort_by(|&a, &b| {
                xs[a]
                    .partial_cmp(&xs[b])
                    .unwrap_or_else(|| xs[a].is_nan().cmp(&xs[b].is_nan()))
            });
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
