//! The one table of built-ins. Calls, `sfm doc`, completion and the reference all come from it, and
//! a test runs every example. To add a topic, add a file and a line in [`TOPICS`].

mod arithmetic;
mod calculus;
mod call;
mod data_sets;
mod distributions;
mod drawing;
mod files;
mod fitting;
mod harvest;
mod interpolation;
mod lists;
mod plot;
mod populations;
mod posterior;
mod replicating;
mod shapes;
mod summaries;

use std::collections::HashMap;
use std::sync::LazyLock;

pub use call::Call;
pub use plot::Plot;

use super::signature::{Parameter, Signature, any_named, defaulted, optional, required, variadic};
use super::{Function, Value};
use crate::diagnostic::Result;

/// The first four are the basics, which `sfm check` runs.
static TOPICS: &[(&str, &[Builtin])] = &[
    ("Numbers", arithmetic::BUILTINS),
    ("Lists and tables", lists::BUILTINS),
    ("Functions of functions", calculus::BUILTINS),
    ("Distributions", distributions::BUILTINS),
    ("Sizes and growth", populations::BUILTINS),
    ("Shapes", shapes::BUILTINS),
    ("Files and dates", files::BUILTINS),
    ("Data sets", data_sets::BUILTINS),
    ("Harvest", harvest::BUILTINS),
    ("Fitting", fitting::BUILTINS),
    ("Simulated data", drawing::BUILTINS),
    ("Posteriors", posterior::BUILTINS),
    ("Checks by simulation", replicating::BUILTINS),
    ("Plots", plot::BUILTINS),
];
const BASIC_TOPICS: usize = 4;

pub struct Builtin {
    pub name: &'static str,
    pub parameters: &'static [Parameter<'static>],
    /// What it gives, in a sentence or a few.
    pub summary: &'static str,
    /// A script that runs as it stands, in a folder that holds a copy of `examples/`.
    pub example: &'static str,
    pub run: fn(&Call) -> Result<Value>,
}

impl Builtin {
    pub fn signature(&self) -> Signature<'static> {
        Signature {
            name: self.name,
            parameters: self.parameters,
        }
    }
}

pub struct Constant {
    pub name: &'static str,
    value: f64,
    pub summary: &'static str,
    pub example: &'static str,
}

pub static CONSTANTS: &[Constant] = &[
    Constant {
        name: "pi",
        value: std::f64::consts::PI,
        summary: "Half a turn, in radians.",
        example: "cos(2 * pi * 0.5)",
    },
    Constant {
        name: "inf",
        value: f64::INFINITY,
        summary: "Infinity.",
        example: "exp(-inf)",
    },
    Constant {
        name: "missing",
        value: f64::NAN,
        summary: "A value that was not recorded, as an empty cell is. Test for it with `is_missing`.",
        example: "let sizes = [31, -9, 48]\nif sizes < 0 then missing else sizes",
    },
];

static BY_NAME: LazyLock<HashMap<&str, Value>> = LazyLock::new(|| {
    let constants = CONSTANTS
        .iter()
        .map(|constant| (constant.name, Value::Number(constant.value)));
    let functions =
        all().map(|(_, builtin)| (builtin.name, Value::Function(Function::Builtin(builtin))));
    constants.chain(functions).collect()
});

/// Each built-in, with its topic.
pub fn all() -> impl Iterator<Item = (&'static str, &'static Builtin)> {
    TOPICS
        .iter()
        .flat_map(|&(topic, builtins)| builtins.iter().map(move |builtin| (topic, builtin)))
}

pub fn lookup(name: &str) -> Option<Value> {
    BY_NAME.get(name).cloned()
}

/// Whether it works item by item, as an operator does, so that `if` may run it for items that do
/// not choose it.
pub fn is_arithmetic(builtin: &Builtin) -> bool {
    is_among(builtin, &TOPICS[..1])
}

pub fn is_basic(builtin: &Builtin) -> bool {
    is_among(builtin, &TOPICS[..BASIC_TOPICS])
}

fn is_among(builtin: &Builtin, topics: &[(&str, &[Builtin])]) -> bool {
    topics.iter().any(|(_, builtins)| {
        builtins
            .as_ptr_range()
            .contains(&std::ptr::from_ref(builtin))
    })
}
