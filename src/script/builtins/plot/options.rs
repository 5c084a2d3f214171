//! The arguments of `plot` that change a figure once it is made, and so suit any figure.

use super::{cannot_plot, harvest};
use crate::diagnostic::wording::{counted, first_few, listed, number};
use crate::diagnostic::{Error, Result, codes};
use crate::output::plot::{Figure, Page, Palette, Rgb, Setting, X, Y};
use crate::script::builtins::Call;
use crate::script::value::FromValue;
use crate::script::{List, Value};

/// From a thumbnail to a poster, in millimetres. Anything less was surely meant as inches or cm.
const SIDES: [f64; 2] = [25.0, 1200.0];
const FONT_SIZES: [f64; 2] = [5.0, 48.0];

const GREYS: [&str; 4] = ["grey", "greys", "gray", "grays"];

/// What `log` may be, and whether that makes the x and y axes logarithmic.
const LOGS: [(&str, [bool; 2]); 4] = [
    ("x", [true, false]),
    ("y", [false, true]),
    ("xy", [true, true]),
    ("", [false, false]),
];

/// The low and high ends of the x axis, and of the y axis.
const ENDS: [[&str; 2]; 2] = [["lo", "hi"], ["y_lo", "y_hi"]];

/// `x_ends` are `lo` and `hi`, which may have come by position.
pub fn apply(call: &Call, figure: Figure, x_ends: [Option<&Value>; 2]) -> Result<Figure> {
    let mut figure = chosen(call, figure)?;
    if call.given("target").is_some() {
        figure = figure.with(harvest::target(call.finite("target")?));
    }
    name(call, &mut figure)?;
    scale(call, &mut figure, X, x_ends)?;
    scale(call, &mut figure, Y, ENDS[Y].map(|name| call.given(name)))?;
    if let Some(title) = call.optional::<String>("title")? {
        figure = figure.title(title);
    }
    if let Some(value) = call.given("colours") {
        figure.set_palette(&palette(call, value)?);
    }
    if let Some(is_shown) = call.optional("legend")? {
        figure.set_legend(is_shown);
    }
    lay_out(call, &mut figure)?;
    Ok(figure)
}

fn chosen(call: &Call, mut figure: Figure) -> Result<Figure> {
    if let Some(value) = call.given("panels") {
        let expected = "a panel's number or name, or a list of them";
        let list = List::from_value(value).filter(|list| list.len() > 0);
        let mut places = Vec::new();
        for item in list
            .ok_or_else(|| call.wrong("panels", expected, value))?
            .iter()
        {
            places.extend(match item {
                Value::Number(_) | Value::Text(_) => panels_called(&figure, &item)?,
                _ => return Err(call.wrong("panels", expected, &item)),
            });
        }
        if let Some(twice) = (1..places.len()).find(|&at| places[..at].contains(&places[at])) {
            let message = format!("`panels` picks panel {} twice", places[twice] + 1);
            return Err(Error::new(
                &codes::BAD_ARGUMENT,
                message,
                "pick each panel once",
            ));
        }
        figure = figure.only(&places);
    }
    match call.optional("residuals")? {
        Some(false) => Ok(figure.without_residuals()),
        Some(true) if !figure.has_residuals() => Err(cannot_plot(
            "this plot has no residuals to show",
            "leave `residuals` out, or plot a fit or `data ~ model`",
        )),
        _ => Ok(figure),
    }
}

/// A panel goes by its number, or else by its title or the name of either axis.
fn panels_called(figure: &Figure, item: &Value) -> Result<Vec<usize>> {
    let names = figure.panel_names();
    let found = match item {
        Value::Text(text) => (0..3).find_map(|part| {
            let matching = |is_same: &dyn Fn(&str) -> bool| {
                let all = Vec::from_iter((0..names.len()).filter(|&at| is_same(names[at][part])));
                (!all.is_empty() && !text.is_empty()).then_some(all)
            };
            matching(&|name| name == &**text)
                .or_else(|| matching(&|name| name.eq_ignore_ascii_case(text)))
        }),
        _ => usize::from_value(item)
            .filter(|place| (1..=names.len()).contains(place))
            .map(|place| vec![place - 1]),
    };
    found.ok_or_else(|| {
        // The most telling name of a panel is the one that the fewest others have.
        let described = |(place, own): (usize, &[&str; 3])| {
            let namesakes = |&part: &usize| {
                names
                    .iter()
                    .filter(|other| other[part] == own[part])
                    .count()
            };
            let part = (0..3)
                .filter(|&part| !own[part].is_empty())
                .min_by_key(namesakes);
            part.map_or(format!("{place}"), |part| {
                format!("{place} \"{}\"", own[part])
            })
        };
        let all = first_few((1..).zip(&names).map(described).collect());
        let message = format!("this plot has no panel {}", item.brief());
        let help = format!(
            "choose by number or by name among its {}: {all}",
            counted(names.len(), "panel")
        );
        Error::new(&codes::BAD_ARGUMENT, message, help)
    })
}

/// An argument that is one value, or a list with a value for each panel.
fn for_panels<T>(
    call: &Call,
    (name, value): (&str, &Value),
    count: usize,
    expected: &str,
    read: impl Fn(&Value) -> Option<T>,
) -> Result<Vec<T>> {
    let list = List::from_value(value).ok_or_else(|| call.wrong(name, expected, value))?;
    if list.len() != 1 && list.len() != count {
        return Err(miscounted(name, list.len(), count));
    }
    list.iter()
        .map(|item| read(&item).ok_or_else(|| call.wrong(name, expected, &item)))
        .collect()
}

fn miscounted(name: &str, given: usize, count: usize) -> Error {
    let (given, needed) = (counted(given, "value"), counted(count, "panel"));
    let help =
        "give one for each panel that is drawn; a strip of residuals is part of the panel above it";
    Error::new(
        &codes::BAD_ARGUMENT,
        format!("`{name}` has {given} for {needed}"),
        help,
    )
}

fn name(call: &Call, figure: &mut Figure) -> Result<()> {
    let count = figure.panel_count();
    for (name, dimension) in [("titles", None), ("x", Some(X)), ("y", Some(Y))] {
        let Some(value) = call.given(name) else {
            continue;
        };
        let texts = for_panels(
            call,
            (name, value),
            count,
            String::EXPECTED,
            String::from_value,
        )?;
        if dimension.is_none() && texts.len() < count && !texts[0].is_empty() {
            return Err(miscounted(name, 1, count));
        }
        let setting = |text| match dimension {
            Some(dimension) => Setting::Name(dimension, text),
            None => Setting::Title(text),
        };
        figure.set(&Vec::from_iter(texts.into_iter().map(setting)));
    }
    Ok(())
}

/// For each panel, or once for all, whether the x and y axes are logarithmic.
fn logs(call: &Call, count: usize) -> Result<Vec<[bool; 2]>> {
    let read = |item: &Value| {
        let text = String::from_value(item)?;
        Some(LOGS.iter().find(|(name, _)| *name == text)?.1)
    };
    call.given("log").map_or(Ok(Vec::new()), |value| {
        for_panels(call, ("log", value), count, "\"x\", \"y\" or \"xy\"", read)
    })
}

/// Whether the one x axis is to be logarithmic. A bad `log` is refused later.
pub fn wants_log_x(call: &Call) -> bool {
    logs(call, 1).is_ok_and(|logs| logs.iter().any(|log| log[X]))
}

fn scale(
    call: &Call,
    figure: &mut Figure,
    dimension: usize,
    ends: [Option<&Value>; 2],
) -> Result<()> {
    let (count, has_ends) = (figure.panel_count(), ends.iter().any(Option::is_some));
    let logs = Vec::from_iter(logs(call, count)?.iter().map(|log| log[dimension]));
    if dimension == Y && !figure.has_y_scale() && (has_ends || logs.contains(&true)) {
        return Err(cannot_plot(
            "the y axis of this plot has names, and no scale to change",
            "its numbers are on the x axis, so use `lo`, `hi` or log = \"x\"",
        ));
    }
    figure.set(&Vec::from_iter(
        logs.iter().map(|&log| Setting::Log(dimension, log)),
    ));
    let is_log = figure.log_axes(dimension);
    for (end, name) in ENDS[dimension].into_iter().enumerate() {
        let Some(value) = ends[end] else { continue };
        let free = [f64::NEG_INFINITY, f64::INFINITY][end];
        let read =
            |item: &Value| f64::from_value(item).filter(|&own| own.is_finite() || own == free);
        let limits = for_panels(call, (name, value), count, "a finite number", read)?;
        let mut on_logs = limits
            .iter()
            .cycle()
            .zip(&is_log)
            .filter(|(_, is_log)| **is_log);
        if let Some((&limit, _)) = on_logs.find(|(limit, _)| limit.is_finite() && **limit <= 0.0) {
            let message = format!(
                "`{name}` is {}, which a log axis cannot reach",
                number(limit)
            );
            return Err(Error::new(
                &codes::BAD_ARGUMENT,
                message,
                "give a number above 0, or leave it out",
            ));
        }
        figure.set(&Vec::from_iter(
            limits
                .iter()
                .map(|&limit| Setting::Limit(dimension, end, limit)),
        ));
    }
    if has_ends || is_log.contains(&true) {
        figure
            .check_scales(dimension)?
            .into_iter()
            .for_each(|note| call.note(note));
    }
    Ok(())
}

fn palette(call: &Call, value: &Value) -> Result<Palette> {
    let colour = |name: &String| {
        Rgb::parse(name).ok_or_else(|| {
            let help = format!(
                "write a code such as \"#1b9e77\", or choose among {}",
                listed(Rgb::names())
            );
            Error::new(
                &codes::BAD_ARGUMENT,
                format!("`colours` has \"{name}\", which is not a colour"),
                help,
            )
        })
    };
    match Vec::<String>::from_value(value).as_deref() {
        Some([one]) if GREYS.contains(&one.to_lowercase().as_str()) => Ok(Palette::Greys),
        Some(names @ [_, ..]) => names
            .iter()
            .map(colour)
            .collect::<Result<_>>()
            .map(Palette::Chosen),
        _ => Err(call.wrong("colours", "\"greys\" or a list of colours in quotes", value)),
    }
}

fn lay_out(call: &Call, figure: &mut Figure) -> Result<()> {
    let has_columns = call.given("columns").is_some();
    if has_columns {
        let is_count = |count: f64| count >= 1.0 && count.fract() == 0.0;
        figure.set_columns(
            call.number_where("columns", "a whole number, 1 or more", is_count)? as usize,
        );
    }
    let length = |name: &str, unit: &str, [least, most]: [f64; 2]| {
        let expected = format!("from {least} to {most} {unit}");
        let given = call
            .given(name)
            .map(|_| call.number_where(name, &expected, |own| (least..=most).contains(&own)));
        given.transpose()
    };
    let before = figure.page;
    figure.page = Page {
        width: length("width", "millimetres", SIDES)?.or(before.width),
        height: length("height", "millimetres", SIDES)?.or(before.height),
        font_size: length("font_size", "points", FONT_SIZES)?.or(before.font_size),
    };
    match has_columns || figure.page != Page::default() {
        true => figure.check_room(),
        false => Ok(()),
    }
}
