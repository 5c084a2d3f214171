//! A model as declared: formulas in one graph, with names and places, not yet compiled.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::Span;
use crate::graph::{Graph, Input, Keys, Node};

use super::{Density, Rule};

/// Everything a `model` block says, after `extends` and `let`s are resolved.
pub struct Spec {
    pub name: String,
    pub span: Span,
    pub graph: Graph,
    /// `Input::Value(i)` is `values[i]`.
    pub values: Vec<ValueSpec>,
    /// The names that those were declared under, in order.
    pub named: Vec<Named>,
    pub key_uses: Vec<(Input, KeyUse)>,
    /// `Input::Trait(i)` is `traits[i]`.
    pub traits: Vec<TraitSpec>,
    pub priors: Vec<PriorSpec>,
    /// A model without stages has one, with no name.
    pub stages: Vec<StageSpec>,
    pub switches: Vec<SwitchSpec>,
    pub observations: Vec<ObservationSpec>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueKind {
    Param,
    Const,
    Random,
}

/// One number of a model.
#[derive(Clone, Debug)]
pub struct ValueSpec {
    /// As `K`, or `F[2005]` if it is keyed.
    pub name: String,
    pub span: Span,
    pub kind: ValueKind,
    pub start: f64,
    /// For a `const` that is text: the text, whose code is its `start`.
    pub text: Option<Arc<str>>,
    /// Infinite where open.
    pub lower: f64,
    pub upper: f64,
}

/// A `param`, `const` or `random`: one value, or one for each key.
#[derive(Clone, Debug)]
pub struct Named {
    pub name: Arc<str>,
    /// The index of its first value.
    pub first: usize,
    pub keys: Option<Arc<Keys>>,
    pub random: Option<RandomSpec>,
}

impl Named {
    pub fn indices(&self) -> Range<usize> {
        self.first..self.first + self.keys.as_ref().map_or(1, |keys| keys.len())
    }
}

/// The distribution of a `random`'s values. Its mean and SD depend on `param`s and `const`s alone.
#[derive(Clone, Debug)]
pub struct RandomSpec {
    pub process: Process,
    pub mean: Node,
    pub sd: Node,
    /// Whether its values are other than their means.
    pub is_given: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Process {
    Independent(Family),
    /// Each value is normal about the one before it, and the first about the mean.
    Walk,
}

/// What formulas do with a `const` or a column that picks among alternatives, so that a wrong one can be told at once.
#[derive(Clone, Debug)]
pub enum KeyUse {
    /// It is the key of a list, which is written so.
    Picks(Arc<Keys>, Arc<str>),
    /// It is compared with this text, or with one that is not known yet.
    Compared(Option<Arc<str>>),
}

/// An `observe`. `Input::Column(0)` is what is observed, and its arguments follow.
#[derive(Clone, Debug)]
pub struct ObservationSpec {
    pub name: Arc<str>,
    pub span: Span,
    pub arguments: Vec<ArgumentSpec>,
    pub density: Density<Node>,
    /// The stage that it stands in, if any.
    pub stage: Option<usize>,
}

/// A column that an `observe` is given.
#[derive(Clone, Debug)]
pub struct ArgumentSpec {
    pub name: Arc<str>,
    /// The index of the `const` that it sets.
    pub sets: Option<usize>,
    pub key_uses: Vec<KeyUse>,
    pub is_text: bool,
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
    pub gears: Vec<GearSpec>,
}

/// A `gear`, as one stage sees it.
#[derive(Clone, Debug)]
pub struct GearSpec {
    pub name: Arc<str>,
    /// Those of [`Rule::OF_GEAR`] that it has or takes from the model.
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
