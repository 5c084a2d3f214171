//! A formula in its role, so that a bad value can be traced to its declaration.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use crate::diagnostic::{Error, Span, codes, wording::number};
use crate::graph::{Binary, Input, Node};
use crate::numeric::Dual;

use super::{At, Function};

/// A rule, a setting or a switch.
#[derive(Clone)]
pub struct Law {
    /// What messages call it, such as "`mortality` of stage `male`".
    pub title: String,
    pub span: Span,
    pub(super) function: Arc<Function>,
    forward: OnceLock<Box<Law>>,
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
        let (forward, terms) = Default::default();
        Self {
            title,
            span,
            function,
            forward,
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

/// A value that a law may not have. It becomes an error only if animals really are there.
#[derive(Clone, Copy)]
pub struct Fault<'m> {
    law: &'m Law,
    /// Which point of the batch it was.
    pub point: usize,
    value: f64,
    size: f64,
    date: Option<f64>,
    age: Option<f64>,
}

impl<'m> Fault<'m> {
    pub fn new<const N: usize>(law: &'m Law, at: At<N>, point: usize, value: f64) -> Self {
        let used =
            |input, list: &[Dual<N>]| list.get(point).filter(|_| law.uses(input)).map(|x| x.value);
        let (date, age) = (used(Input::Time, at.time), used(Input::Age, at.age));
        Self {
            law,
            point,
            value,
            size: at.size[point].value,
            date,
            age,
        }
    }

    #[cold]
    pub fn error(&self) -> Error {
        let size = self.law.uses(Input::Size).then_some(self.size);
        let places = [("size", size), ("t =", self.date), ("age", self.age)];
        let places = places
            .iter()
            .filter_map(|&(name, at)| Some(format!("{name} {}", number(at?))));
        let mut place = places.collect::<Vec<_>>().join(", ");
        if !place.is_empty() {
            place = format!(" at {place}");
        }
        if self.law.uses_traits() {
            place += ", for some of the animals";
        }
        let (cause, help) = match self.value {
            value if value.is_nan() && size == Some(0.0) => (
                "not a number".to_owned(),
                "it is undefined at a size of 0, so set `recruit_size` above 0, such as the size at settlement",
            ),
            value if value.is_nan() => (
                "not a number".to_owned(),
                "look for 0 / 0, or the logarithm, root or power of a negative number; \
                 a gamma or lognormal trait is never negative",
            ),
            value if value.is_infinite() => (
                "infinite".to_owned(),
                "look for a division by 0; if it is by the size, set `recruit_size` above 0",
            ),
            value => (
                format!("negative ({})", number(value)),
                "it must be 0 or more wherever there are animals: change its values, or cap it with max(0, ...)",
            ),
        };
        let message = format!("{} is {cause}{place}", self.law.title);
        Error::new(&codes::BAD_RATE, message, help).at(&self.law.span)
    }
}
