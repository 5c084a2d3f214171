//! `plot`: for each kind of value, the picture that this field expects of it.

mod columns;
mod curves;
mod data_sets;
mod distributions;
mod fits;
mod growth;
mod harvest;
mod options;
mod overlay;
mod posteriors;
mod replicates;
mod rows;
mod saving;
mod series;
mod shapes;
mod surveys;
mod tables;
mod titles;
mod uncertainty;

use super::fitting::{Profiled, lacks_data, terms_of};
use super::posterior::Sampled;
use super::{Builtin, Call, defaulted, optional, variadic};
use crate::data::DataSet;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, Result, codes};
use crate::inference::{Fit, Summary};
use crate::output::block::Block;
use crate::output::plot::Figure;
use crate::script::value::{FromValue, Items};
use crate::script::{Object, Value};

pub use saving::picture;

pub static BUILTINS: &[Builtin] = &[Builtin {
    name: "plot",
    parameters: &[
        variadic("what"),
        optional("lo"),
        optional("hi"),
        optional("title"),
        optional("x"),
        optional("y"),
        optional("labels"),
        defaulted("line", "false"),
        optional("kind"),
        optional("target"),
        optional("y_lo"),
        optional("y_hi"),
        optional("log"),
        optional("colours"),
        optional("legend"),
        optional("panels"),
        optional("titles"),
        optional("columns"),
        optional("residuals"),
        optional("width"),
        optional("height"),
        optional("font_size"),
    ],
    summary: "The natural picture of a model, a data set, a fit, a table or any other result. `plot(f, lo, hi)` draws a function, `plot(xs, ys)` draws points, joined if `line` is true, and `plot([a, b])` draws several things on the same axes, which `labels` names. `plot(derive(...))` draws a band, and `target` adds a level line. For a posterior, `kind` is \"marginals\", \"pairs\", \"traces\" or \"predictive\". The rest suits any plot, even one already made. `title`, `x` and `y` name the plot and its axes. `lo`, `hi`, `y_lo` and `y_hi` set the ends of the axes, and `log` is \"x\", \"y\" or \"xy\". `colours` is \"greys\" or a list of colours. `legend` and `residuals` can be false. `panels` picks panels by number or name, `titles` names them, and `columns` arranges them, or sets the items of a list side by side. `width` and `height` are in millimetres, and `font_size` in points. `save` writes a plot as .pdf, .svg or .png.",
    example: "model m {\n  param Z = 0.2\n  vary L ~ normal(100, 10)\n  growth(l) = 0.3 * (L - l)\n  mortality(l) = Z\n}\nplot([m, m(Z = 0.5)], labels = [\"reserve\", \"fished\"], x = \"Diameter (mm)\")\nplot(m.growth, 0, 100)\nsave(plot(m, width = 85, colours = \"greys\"), \"sizes.pdf\")",
    run: plot,
}];

const WHAT_CAN_BE_PLOTTED: &str = "plot a model, a data set, a fit, a table, the result of a call such as steady(m) or per_recruit(m, F = 0..1 by 0.1), \
    a function as in plot(f, 0, 100), or points as in plot(xs, ys)";

/// The SDs on each side of the mean that hold 95% of a normal distribution.
const SDS_FOR_95: f64 = 1.959_963_984_540_054;

pub struct Plot {
    pub figure: Figure,
}

impl Object for Plot {
    fn kind(&self) -> &'static str {
        "a plot"
    }

    fn blocks(&self) -> Vec<Block> {
        vec![Block::Figure(self.figure.clone())]
    }

    fn json(&self) -> serde_json::Value {
        self.figure.to_json(|x| Value::Number(x).json())
    }
}

/// What a call asks for, apart from the thing to draw.
#[derive(Clone, Copy)]
struct Request<'a> {
    call: &'a Call<'a>,
    /// The ends of the x axis.
    range: Option<[f64; 2]>,
    is_log_x: bool,
    /// Whether the items of a list get panels of their own.
    apart: bool,
    /// Whether residuals are wanted even where there are many data sets.
    residuals: bool,
    /// The x values for a list of numbers, and their name.
    across: Option<(&'a [f64], &'a str)>,
    joined: bool,
    /// Which of a posterior's pictures.
    kind: Option<&'a str>,
    /// The bins of models that are drawn together.
    edges: Option<&'a [f64]>,
}

impl<'a> Request<'a> {
    fn plain(call: &'a Call<'a>) -> Self {
        Self {
            call,
            range: None,
            is_log_x: false,
            apart: false,
            residuals: false,
            across: None,
            joined: false,
            kind: None,
            edges: None,
        }
    }
}

fn plot(call: &Call) -> Result<Value> {
    let given: Vec<_> = call.all("what").collect();
    let written = |place: usize| given[place].span.map_or("", |span| span.text());
    let values: Vec<&Value> = given.iter().map(|argument| &argument.value).collect();
    let kind: Option<String> = call.optional("kind")?;
    let mut request = Request {
        kind: kind.as_deref(),
        joined: call.get("line")?,
        is_log_x: options::wants_log_x(call),
        apart: call.given("columns").is_some(),
        residuals: call.optional("residuals")?.unwrap_or(false),
        ..Request::plain(call)
    };
    let mut ends = [call.given("lo"), call.given("hi")];
    let xs = values.first().and_then(|first| curves::numbers(first));
    let subject = match (&values[..], &xs) {
        ([_], _) => 0,
        ([xs_given, _], Some(xs)) => {
            request.across = Some((xs, curves::name_of(xs_given, written(0))));
            1
        }
        ([_, lo @ Value::Number(_), hi @ Value::Number(_)], _)
            if ends.iter().all(Option::is_none) =>
        {
            ends = [Some(*lo), Some(*hi)];
            0
        }
        _ => return Err(misshapen()),
    };
    request.range = range(call, ends)?;
    let labels: Vec<String> = call.optional("labels")?.unwrap_or_default();
    let figure = drawn(request, values[subject], written(subject), &labels)?;
    let figure = options::apply(call, figure, ends)?;
    Ok(Value::object(Plot { figure }))
}

fn drawn(request: Request, value: &Value, written: &str, labels: &[String]) -> Result<Figure> {
    let figure = match value {
        Value::List(list) if let Items::Mixed(items) = list.items() => {
            overlay::of_items(request, items, written, labels)?
        }
        _ if labels.is_empty() => figure_of(request, value, written)?,
        _ => Figure::overlay(&[figure_of(request, value, written)?], labels)?,
    };
    match figure.is_blank() {
        true => Err(cannot_plot(
            "there are no numbers here to plot",
            "check that a filter has not left out every row, and that the values are not all missing",
        )),
        false => Ok(figure),
    }
}

fn figure_of(request: Request, value: &Value, written: &str) -> Result<Figure> {
    let call = request.call;
    match value {
        _ if let Some(sampled) = Sampled::behind(value) => {
            posteriors::of_kind(sampled, request.kind.unwrap_or("marginals"))
        }
        _ if request.kind.is_some() => Err(cannot_plot(
            "only a posterior has plots of several kinds",
            "leave `kind` out",
        )),
        _ if let Some(ys) = curves::numbers(value) => {
            curves::points(request, &ys, curves::name_of(value, written))
        }
        Value::Table(table, _) if let Some(across) = request.across => {
            uncertainty::derived_over(across, columns::Columns(table), value.attachment())
                .ok_or_else(misshapen)
        }
        _ if request.across.is_some() => Err(misshapen()),
        Value::Function(function) => curves::function(request, function),
        Value::Model(model) => distributions::of_model(request, &model.model),
        _ if let Some(terms) = terms_of(call, value)? => fits::of_pair(request, terms),
        _ if let Some(plot) = value.downcast::<Plot>() => Ok(plot.figure.clone()),
        _ if let Some(data) = value.downcast::<DataSet>() => Ok(data_sets::alone(data).into()),
        _ if let Some(fit) = value.downcast::<Fit>() => fits::of_fit(request, fit),
        _ if let Some(saved) = value.downcast::<Summary>() => {
            surveys::keyed_values(saved).ok_or_else(|| lacks_data(call))
        }
        _ if let Some(Profiled { profile, .. }) = value.downcast() => {
            Ok(uncertainty::profile(profile))
        }
        _ if let Some(made) = value.attachment() => harvest::of_result(call, made, value),
        _ if let Some(shape) = value.downcast() => Ok(shapes::of_shape(shape)),
        Value::Table(table, _) => tables::of_table(call, value, table),
        _ => Err(cannot_plot(
            format!("{} cannot be plotted", value.kind()),
            WHAT_CAN_BE_PLOTTED,
        )),
    }
}

/// The stretch over which to work out a function or a model, if one number is given for each end.
fn range(call: &Call, ends: [Option<&Value>; 2]) -> Result<Option<[f64; 2]>> {
    let [Some(lo), Some(hi)] = ends.map(|end| f64::from_value(end?)) else {
        return Ok(None);
    };
    match [lo, hi].map(f64::is_finite) {
        [false, _] => Err(call.wrong("lo", "a finite number", &lo.into())),
        [_, false] => Err(call.wrong("hi", "a finite number", &hi.into())),
        _ if lo < hi => Ok(Some([lo, hi])),
        _ => Err(call.wrong(
            "hi",
            &format!("above `lo`, which is {}", number(lo)),
            &hi.into(),
        )),
    }
}

fn misshapen() -> Error {
    cannot_plot(
        "`plot` takes one thing, a function and two ends, or two lists of numbers",
        "write plot(m), plot(f, 0, 100) or plot(xs, ys); to draw several things together, put them in a list, as in plot([a, b]), and add `columns` to set them side by side",
    )
}

fn cannot_plot(message: impl Into<String>, help: impl Into<String>) -> Error {
    Error::new(&codes::CANNOT_PLOT, message, help)
}
