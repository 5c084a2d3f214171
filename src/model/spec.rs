//! A model as declared: formulas in one graph, with names and places, not yet compiled.

use crate::diagnostic::Span;
use crate::graph::{Graph, Node};

use super::Rule;

/// Everything a `model` block says, after `extends` and `let`s are resolved.
pub struct Spec {
    pub name: String,
    pub span: Span,
    pub graph: Graph,
    /// `Input::Value(i)` is `values[i]`.
    pub values: Vec<ValueSpec>,
    /// `Input::Trait(i)` is `traits[i]`.
    pub traits: Vec<TraitSpec>,
    pub priors: Vec<PriorSpec>,
    /// A model without stages has one, with no name.
    pub stages: Vec<StageSpec>,
    pub switches: Vec<SwitchSpec>,
}

/// A `param` or a `const`.
#[derive(Clone, Debug)]
pub struct ValueSpec {
    pub name: String,
    pub span: Span,
    pub is_param: bool,
    pub start: f64,
    /// Infinite where open.
    pub lower: f64,
    pub upper: f64,
}

/// A distribution, given by its mean and SD.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Normal,
    Gamma,
    Lognormal,
}

/// A `vary`. Its mean and SD depend on values alone.
#[derive(Clone, Debug)]
pub struct TraitSpec {
    pub name: String,
    pub span: Span,
    pub family: Family,
    pub mean: Node,
    pub sd: Node,
}

/// A `prior` on `values[value]`.
#[derive(Clone, Debug)]
pub struct PriorSpec {
    pub value: usize,
    pub span: Span,
    pub family: Family,
    pub mean: f64,
    pub sd: f64,
}

/// The right-hand side of a declaration, and the declaration's place.
#[derive(Clone, Debug)]
pub struct Formula {
    pub node: Node,
    pub span: Span,
}

/// All the rules and settings that hold in a stage, its own and the model's. Defaults are left out.
#[derive(Clone, Debug)]
pub struct StageSpec {
    pub name: Option<String>,
    pub span: Span,
    pub rules: Vec<(Rule, Formula)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SwitchKind {
    /// Per unit time.
    Rate,
    /// On leaving a size class of a delay model.
    Chance,
}

/// `from -> to: rate(l) = ...`, with the stages as indices.
#[derive(Clone, Debug)]
pub struct SwitchSpec {
    pub from: usize,
    pub to: usize,
    pub kind: SwitchKind,
    pub formula: Formula,
}
