//! Checking names and calls before anything is computed, so that a slip in a function is reported
//! where it is written, even if that branch is seldom taken.

use super::eval::not_a_function;
use super::globals::{Global, Globals};
use super::scope::Scope;
use super::signature::Signature;
use super::{Value, help};
use crate::diagnostic::wording::nearest;
use crate::diagnostic::{Error, Note, Result, codes};
use crate::model::{Arguments, Model, Rule};
use crate::syntax::{Argument, Definition, ExprKind, Mention};

/// Names from other languages, and what to write for them.
const FOREIGN_NAMES: &[(&[&str], &str)] = &[
    (
        &["log"],
        "write `ln` for the natural logarithm, or `log10` for base 10",
    ),
    (&["e"], "write exp(x) for e^x"),
    (&["π"], "write `pi`"),
    (
        &["length", "nrow"],
        "write len(xs), or len(t[1]) for the rows of a table",
    ),
    (
        &["ifelse", "where"],
        "write `if condition then a else b`, which also works on lists",
    ),
    (
        &["seq", "range", "arange", "linspace"],
        "write a range, as in 0..100 by 5",
    ),
    (
        &["ls", "objects", "dir"],
        "at the prompt, `:list` lists what you have defined",
    ),
    (&["hist", "histogram"], "write plot(size_data(xs, bin = 5))"),
    (
        &["coef", "coefficients"],
        "a fit f has its estimates as f.estimate, and their standard errors as f.se",
    ),
    (
        &["confint"],
        "write profile(f, \"K\") for the interval of K in a fit f, or profile(f) for all",
    ),
    (
        &["AIC", "logLik"],
        "a fit f has f.aic and f.nll, and `compare` sets fits side by side",
    ),
    (
        &["paste", "paste0", "sprintf", "str", "concat"],
        "write join(\"K is \", 0.3)",
    ),
    (&["rep"], "write repeat(xs, times)"),
    (&["pow"], "write a power with `^`, as in l^3"),
    (
        &["pmin", "pmax"],
        "min(a, b) and max(a, b) work item by item",
    ),
    (&["ceiling"], "write `ceil`"),
    (&["pnorm"], "write normal_cdf(x, mean, sd)"),
    (&["dnorm"], "write normal_pdf(x, mean, sd)"),
    (&["approx"], "write interp(x, xs, ys)"),
    (&["uniroot"], "write root(f, lo, hi)"),
    (
        &["optimize", "optim", "minimize"],
        "write maximize(f, lo, hi), with -f for a minimum",
    ),
    (&["sapply", "lapply", "map"], "write [f(x) for x in xs]"),
    (
        &["print", "cat", "summary"],
        "a value on a line of its own is shown",
    ),
    (
        &["library", "require", "source"],
        "the library is always loaded; bring in a script with `use \"file.sfm\"`",
    ),
    (&["read_csv", "read_excel"], "write read(\"file.csv\")"),
    (
        &["np", "math", "pd"],
        "functions need no prefix: write exp(x)",
    ),
    (&["TRUE", "True"], "write `true`"),
    (&["FALSE", "False"], "write `false`"),
    (
        &["NA", "NaN", "nan", "None", "NULL"],
        "write `missing`, and test with is_missing(x)",
    ),
    (
        &["function", "lambda"],
        "define a function on its own line, as in f(x) = 2 * x",
    ),
    (
        &["normal", "gamma", "lognormal"],
        "a distribution stands only in a model, as in `vary L ~ normal(100, 10)`",
    ),
];

/// Checks a name that no model claims. `nearby` are further names to offer for a misspelt one.
pub fn check(mention: &Mention, nearby: &[&str], globals: &Globals, scope: Scope) -> Result<()> {
    let value = match globals.lookup(scope, mention.name) {
        Some(Ok(value)) => value,
        Some(Err(_)) => return Ok(()),
        None if mention.name == "c" && mention.call.is_some() => {
            return Err(
                undefined("c", "write a list in square brackets, as in [1, 2, 3]").at(mention.span),
            );
        }
        None => {
            let nearby = [mention.locals, nearby].concat();
            return Err(unknown_name(mention.name, &nearby, globals, scope).at(mention.span));
        }
    };
    let Some((arguments, call)) = mention.call else {
        return Ok(());
    };
    let checked = match &value {
        Value::Function(function) => {
            function.with_signature(|signature| check_arguments(signature, arguments))
        }
        Value::Model(model) => {
            let mut names = arguments
                .iter()
                .filter_map(|argument| argument.name.as_ref());
            names.try_for_each(|name| model.indices(&name.text).map(drop))
        }
        other => Err(not_a_function(mention.name, other.kind(), arguments)),
    };
    checked.map_err(|error| error.at(call))
}

pub fn check_arguments(signature: &Signature, arguments: &[Argument]) -> Result<()> {
    let names = arguments
        .iter()
        .map(|argument| argument.name.as_ref().map(|name| &*name.text));
    signature.arrange(&names.collect::<Vec<_>>()).map(drop)
}

pub fn unknown_name(name: &str, nearby: &[&str], globals: &Globals, scope: Scope) -> Error {
    let own = globals.visible(scope).map(|global| &*global.name);
    let candidates = nearby
        .iter()
        .copied()
        .chain(own)
        .chain(help::names().map(|name| name as &str));
    let foreign = FOREIGN_NAMES
        .iter()
        .find(|(names, _)| names.contains(&name));
    let help = match (foreign, nearest(name, candidates)) {
        (Some((_, help)), _) => help.to_string(),
        _ if matches!(name, "t" | "age") && !nearby.is_empty() => {
            format!("name it among the arguments, as in mortality(l, {name}) = ...")
        }
        _ if nearby.is_empty() && name.len() > 1 && Rule::named(name).is_some() => {
            let model = latest_model(globals, scope, |_| true).unwrap_or("m");
            format!(
                "it belongs to a model: declare it inside `model name {{ ... }}`, and read it as {model}.{name}"
            )
        }
        _ if nearby.is_empty()
            && let Some(model) =
                latest_model(globals, scope, |model| model.indices_of(name).is_some()) =>
        {
            format!("it is a value of model `{model}`: write {model}.{name}")
        }
        (None, Some(near)) => format!("did you mean `{near}`?"),
        (None, None) if nearby.is_empty() => {
            format!("define it above this line with `let {name} = ...`; text needs quotes")
        }
        (None, None) => {
            format!("declare it, as in `let {name} = 1`, or in a model `param {name} = 1`")
        }
    };
    undefined(name, &help)
}

/// The name of the last model in reach that passes `test`.
fn latest_model(globals: &Globals, scope: Scope, test: impl Fn(&Model) -> bool) -> Option<&str> {
    let passes =
        |global: &&Global| matches!(&global.value, Some(Value::Model(value)) if test(&value.model));
    globals
        .visible(scope)
        .filter(passes)
        .last()
        .map(|global| &*global.name)
}

/// A note on a definition that looks like a change to an earlier model, which it is not.
pub fn outside_its_model(definition: &Definition, globals: &Globals, scope: Scope) -> Option<Note> {
    let (name, is_function) = (&*definition.name.text, definition.parameters.is_some());
    let is_number = !is_function && matches!(definition.body.kind, ExprKind::Number(_));
    // `g` and `D` are as likely to be anything else.
    let rule = Rule::named(name).filter(|rule| name.len() > 1 && !rule.may_be_a_users_name());
    if rule.is_some_and(|rule| {
        if rule.arguments() == Arguments::None {
            is_number
        } else {
            is_function
        }
    }) {
        let model = latest_model(globals, scope, |_| true)?;
        return Some(Note::warning(format!(
            "`{name}` stands outside any model, so `{model}` is as it was; to change it, write model changed extends {model} {{ {name}{} = ... }}",
            if is_function { "(l)" } else { "" }
        )));
    }
    // A name that the script has had before is the script's own.
    let is_new = is_number && globals.own(scope, name).is_none();
    let model = is_new
        .then(|| latest_model(globals, scope, |model| model.indices_of(name).is_some()))??;
    Some(Note::info(format!(
        "this `{name}` is not that of model `{model}`; for a copy with another value, write {model}({name} = {})",
        definition.body.span.text()
    )))
}

fn undefined(name: &str, help: &str) -> Error {
    Error::new(
        &codes::UNKNOWN_NAME,
        format!("`{name}` is not defined"),
        help,
    )
}
