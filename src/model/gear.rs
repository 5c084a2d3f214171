//! Gears: what each catches, and what becomes of it.

use std::sync::Arc;

use super::{Law, Model, Rule};
use crate::diagnostic::wording::{listed, nearest};
use crate::diagnostic::{Error, Result, codes};
use crate::graph::{Binary, Graph, Node};

#[derive(Clone)]
pub struct Gear {
    pub name: Option<Arc<str>>,
    /// Those of [`Rule::OF_GEAR`]: the rate of capture, the share kept, and the share of the rest that dies.
    pub laws: [Law; 3],
}

/// A part of what a gear catches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fate {
    Caught,
    Landed,
    /// Dead or alive.
    Discarded,
    DeadDiscards,
    /// Landed, or dead after all.
    Killed,
}

impl Fate {
    pub fn word(self) -> &'static str {
        match self {
            Self::Caught => "caught",
            Self::Landed => "landed",
            Self::Discarded => "discarded",
            Self::DeadDiscards => "discarded dead",
            Self::Killed => "killed",
        }
    }
}

impl Gear {
    /// The rate at which an animal meets `fate` by it.
    pub(super) fn rate(&self, fate: Fate, graph: &mut Graph) -> Node {
        let ([fishing, kept, dying], one) = (
            self.laws.each_ref().map(|law| law.node),
            graph.constant(1.0),
        );
        let discarded = graph.binary(Binary::Sub, one, kept);
        let dead = graph.binary(Binary::Mul, discarded, dying);
        let share = match fate {
            Fate::Caught => one,
            Fate::Killed if dying == one => one,
            Fate::Landed => kept,
            Fate::Discarded => discarded,
            Fate::DeadDiscards => dead,
            Fate::Killed => graph.binary(Binary::Add, kept, dead),
        };
        match graph.as_constant(share) {
            Some(0.0) => share,
            Some(1.0) => fishing,
            _ => graph.binary(Binary::Mul, fishing, share),
        }
    }
}

impl Model {
    /// Empty for a model without `gear`s.
    pub fn gear_names(&self) -> Vec<&str> {
        self.stages()[0]
            .gears
            .iter()
            .filter_map(|gear| gear.name.as_deref())
            .collect()
    }

    /// Whether it has gears or discards, and so says more of the catch than one rate of death.
    pub fn has_fishery(&self) -> bool {
        self.stages()[0].gears[0].name.is_some()
            || self.declares(Rule::Kept)
            || self.declares(Rule::DiscardMortality)
    }

    pub fn gear_named(&self, name: &str) -> Result<usize> {
        let names = self.gear_names();
        names.iter().position(|&known| known == name).ok_or_else(|| {
            let help = match nearest(name, names.iter().copied()) {
                _ if names.is_empty() => "it has no `gear` blocks, so leave `gear` out; part = \"landed\" gives a sample of its catch".to_owned(),
                Some(near) => format!("did you mean {near:?}?"),
                None => format!("its gears are {}", listed(&names)),
            };
            Error::new(&codes::NO_SUCH_GEAR, format!("model `{}` has no gear `{name}`", self.name()), help)
        })
    }
}
