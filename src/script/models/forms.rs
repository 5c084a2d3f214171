//! The forms that rules, switches and distributions must have.

use crate::diagnostic::wording::{listed, nearest};
use crate::diagnostic::{Error, Result, Span, codes};
use crate::graph::Input;
use crate::model::{Arguments, Family, Process, Rule, SwitchKind};
use crate::script::Value;
use crate::script::signature::{Signature, required};
use crate::syntax::{Definition, Distributed, Expr, Switch};

const FAMILIES: [(&str, Family); 3] = [
    ("normal", Family::Normal),
    ("gamma", Family::Gamma),
    ("lognormal", Family::Lognormal),
];

pub fn bad_declaration(message: impl Into<String>, help: impl Into<String>, span: &Span) -> Error {
    Error::new(&codes::BAD_DECLARATION, message, help).at(span)
}

/// The rule or setting that a bare definition declares.
pub fn rule(definition: &Definition) -> Result<Rule> {
    let name = &*definition.name.text;
    if let Some(rule) = Rule::named(name) {
        return inputs(definition, rule.arguments()).map(|_| rule);
    }
    let own = match definition.parameters {
        Some(_) => format!("a function of your own starts with `let`, as in `let {name}(l) = ...`"),
        None => format!(
            "a value of your own starts with `param`, `const` or `let`, as in `const {name} = ...`"
        ),
    };
    let help = match nearest(name, Rule::ALL.iter().map(|rule| rule.name())) {
        Some(near) => format!("did you mean `{near}`? If not, {own}"),
        None if matches!(name, "rate" | "chance") => {
            format!("write a switch as `female -> male: {name}(l) = ...`")
        }
        None => format!("{own}; `sfm doc model` lists the rules"),
    };
    Err(Error::new(
        &codes::UNKNOWN_RULE,
        format!("`{name}` is not a rule or a setting"),
        help,
    )
    .at(&definition.name.span))
}

pub fn switch(switch: &Switch) -> Result<SwitchKind> {
    let kind = match &*switch.rule.name.text {
        "rate" => SwitchKind::Rate,
        "chance" => SwitchKind::Chance,
        other => {
            let help = "write `rate(l) = ...`, or in a delay model `chance(l) = ...`";
            return Err(Error::new(
                &codes::UNKNOWN_RULE,
                format!("a switch has no `{other}`"),
                help,
            )
            .at(&switch.span));
        }
    };
    inputs(&switch.rule, Arguments::SizeAndTimes).map(|_| kind)
}

/// What each of a rule's parameters stands for.
pub fn inputs(definition: &Definition, arguments: Arguments) -> Result<Vec<Input>> {
    let name = &definition.name.text;
    let refuse = |fault: &str, help: String| {
        Err(bad_declaration(
            format!("`{name}` {fault}"),
            help,
            &definition.span,
        ))
    };
    let (first, letter) = if arguments == Arguments::Time {
        (Input::Time, "t")
    } else {
        (Input::Size, "l")
    };
    let parameters = match (definition.parameters.as_deref(), arguments) {
        (None, Arguments::None) => return Ok(Vec::new()),
        (Some(_), Arguments::None) => {
            return refuse(
                "is a setting, and takes no arguments",
                format!("write `{name} = ...`"),
            );
        }
        (None | Some([]), _) => {
            return refuse(
                "is a rule, and needs an argument",
                format!("write `{name}({letter}) = ...`, even if it is constant"),
            );
        }
        (Some(parameters), _) => parameters,
    };
    let mut inputs = vec![first];
    for parameter in &parameters[1..] {
        inputs.push(match (&*parameter.name.text, arguments) {
            ("t", Arguments::SizeAndTimes) => Input::Time,
            ("age", Arguments::SizeAndTimes) => Input::Age,
            (other, Arguments::SizeAndTimes) => {
                let help = format!("after the size come only `t` and `age`; declare `{other}` with `param`, `const` or `vary`");
                return refuse(&format!("cannot take `{other}`"), help);
            }
            _ => {
                let help = format!("write `{name}({letter}) = ...`; it cannot also take `t` or `age`");
                return refuse("takes one argument", help);
            }
        });
    }
    if parameters
        .iter()
        .any(|parameter| parameter.default.is_some())
    {
        return refuse(
            "is a rule, so its arguments have no defaults",
            "declare the value with `const`".to_owned(),
        );
    }
    Ok(inputs)
}

/// The family of a `vary` or a `prior`, with its mean and its SD.
pub fn family(declaration: &Distributed) -> Result<(Family, [&Expr; 2])> {
    let name = &*declaration.family.text;
    let Some(&(_, family)) = FAMILIES.iter().find(|(known, _)| *known == name) else {
        let help = format!(
            "the distributions are {}, each by its mean and SD; a `random` may also be a `walk`",
            listed(FAMILIES.map(|(name, _)| name))
        );
        let message = match name {
            "walk" => "only a `random` can be a `walk`".to_owned(),
            _ => format!("there is no distribution `{name}`"),
        };
        return Err(bad_declaration(message, help, &declaration.family.span));
    };
    Ok((family, moments(declaration, "mean")?))
}

/// The process of a `random`, with its mean and its SD.
pub fn process(declaration: &Distributed) -> Result<(Process, [&Expr; 2])> {
    match &*declaration.family.text {
        "walk" => Ok((Process::Walk, moments(declaration, "start")?)),
        _ => family(declaration).map(|(family, moments)| (Process::Independent(family), moments)),
    }
}

/// A distribution's two arguments: `first`, and the SD.
fn moments<'d>(declaration: &'d Distributed, first: &'static str) -> Result<[&'d Expr; 2]> {
    let name = &*declaration.family.text;
    let arguments = &declaration.arguments;
    let names: Vec<_> = arguments
        .iter()
        .map(|argument| argument.name.as_ref().map(|name| &*name.text))
        .collect();
    let signature = Signature {
        name,
        parameters: &[required(first), required("sd")],
    };
    let slots = signature
        .arrange(&names)
        .map_err(|error| error.at(&declaration.span))?;
    // Two arguments are either in order or swapped, so their slots are also their positions.
    Ok([&arguments[slots[0]].value, &arguments[slots[1]].value])
}

pub fn not_one_number(what: &str, value: &Value, span: &Span) -> Error {
    let help = match value {
        Value::Function(function) => format!("call it, as in {}", function.heading()),
        Value::List(list) if list.keyed().is_some() => "pick one by its key, as in F[t] or M[site]".to_owned(),
        Value::List(_) => "pick one item, or read between them with interp(l, sizes, values); keep a list in a `let`, or give it keys, as in `param F[2001..2020]`".to_owned(),
        _ => "give a formula whose value is a number".to_owned(),
    };
    bad_declaration(
        format!("{what} must be one number, but is {}", value.kind()),
        help,
        span,
    )
}
