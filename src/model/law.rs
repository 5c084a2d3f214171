//! A formula in its role, so that a bad value can be traced to its declaration.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use crate::diagnostic::{Error, Span, codes, wording::number};
use crate::graph::{Binary, Node};

use super::{Function, Model};

/// A rule, a setting or a switch.
#[derive(Clone)]
pub struct Law {
    /// What messages call it, such as "`mortality` of stage `male`".
    pub title: String,
    pub span: Span,
    pub(super) function: Arc<Function>,
    forward: OnceLock<Box<Law>>,
    ability: OnceLock<Box<Law>>,
    terms: OnceLock<Option<Vec<Term>>>,
}

/// A factor of the date alone, times one that does not use the date.
#[derive(Clone)]
pub struct Term {
    pub dated: Law,
    pub undated: Law,
}

impl Deref for Law {
    type Target = Function;

    #[inline(always)]
    fn deref(&self) -> &Function {
        &self.function
    }
}

impl Law {
    pub(super) fn new(title: String, span: Span, function: Arc<Function>) -> Self {
        let (forward, ability, terms) = Default::default();
        Self {
            title,
            span,
            function,
            forward,
            ability,
            terms,
        }
    }

    /// Another formula in the same role.
    pub(super) fn with_formula(&self, node: Node) -> Self {
        let function = match node == self.node {
            true => Arc::clone(&self.function),
            false => Arc::new(Function::new(&self.graph, node, true)),
        };
        Self::new(self.title.clone(), self.span.clone(), function)
    }

    /// Growth as a path in time follows it. If it depends on date or age it may stop and start
    /// again, and so is cut off at 0.
    pub fn forward(&self) -> &Law {
        let cut_off = || {
            let zero = self.graph.lock().constant(0.0);
            let node = self.graph.lock().binary(Binary::Max, self.node, zero);
            Box::new(self.with_formula(node))
        };
        if self.uses_clock() {
            self.forward.get_or_init(cut_off)
        } else {
            self
        }
    }

    /// Growth as it tells whether an animal can grow at all. One whose traits only make it start later than the
    /// middling animal, or pause for longer, still counts as able.
    pub fn ability(&self, model: &Model) -> &Law {
        let at_mean_timing = || {
            let mean = |index| model.trait_moments(index)[0].node;
            let means = Vec::from_iter((0..model.traits().len()).map(mean));
            let node = self.graph.lock().with_mean_timing(self.node, &means);
            Box::new(self.with_formula(node))
        };
        match self.uses_clock() && self.uses_traits() {
            true => self.ability.get_or_init(at_mean_timing),
            false => self,
        }
    }

    /// The terms that it is proved to be the sum of, if it is a short sum of such.
    pub fn terms(&self) -> Option<&[Term]> {
        let separate = || {
            let nodes = self.graph.lock().separated(self.node)?;
            let term = |(f, s)| Term {
                dated: self.with_formula(f),
                undated: self.with_formula(s),
            };
            Some(nodes.into_iter().map(term).collect())
        };
        self.terms.get_or_init(separate).as_deref()
    }

    /// The error for a setting whose value is not `wanted`.
    pub fn bad_setting(&self, value: f64, wanted: &str) -> Error {
        let message = format!("{} is {}", self.title, number(value));
        Error::new(&codes::BAD_SETTING, message, format!("make it {wanted}")).at(&self.span)
    }
}
