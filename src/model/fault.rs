//! A bad value of a law, and where it was met.

use std::sync::atomic::{AtomicBool, Ordering};

use super::{At, Law, Model};
use crate::diagnostic::{Error, codes, wording::number};
use crate::graph::Input;
use crate::numeric::Dual;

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
        let (cause, help) = match self.value {
            value if value.is_nan() && self.law.uses(Input::Size) && self.size == 0.0 => (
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
        self.described(&cause, help)
    }

    /// The error that says that the law is `cause` there.
    pub fn described(&self, cause: &str, help: &str) -> Error {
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
        let message = format!("{} is {cause}{place}", self.law.title);
        Error::new(&codes::BAD_RATE, message, help).at(&self.law.span)
    }
}

/// Which faults are errors. A rule need not hold where next to no animals are.
#[derive(Clone, Copy)]
pub struct Leniency<'m> {
    /// The greatest share of recruits that may meet a fault.
    pub allowed: f64,
    /// The greatest that has met one.
    pub excused: f64,
    /// Whether any animal of the model has, at any values.
    ever: &'m AtomicBool,
}

impl<'m> Leniency<'m> {
    pub(super) fn of(model: &'m Model) -> Self {
        Self {
            allowed: 1e-8,
            excused: 0.0,
            ever: &model.compiled.has_excused,
        }
    }

    /// If not, no result of the model so far needs a check of what it passed over.
    pub fn has_ever_excused(&self) -> bool {
        self.ever.load(Ordering::Relaxed)
    }

    /// Whether a fault that this share of recruits meet is an error.
    #[cold]
    pub fn refuses(&mut self, share: f64) -> bool {
        if self.excused < share && share <= self.allowed {
            self.excused = share;
            self.ever.store(true, Ordering::Relaxed);
        }
        share > self.allowed
    }
}
