//! The distributions that an `observe` can have.

/// A named family, whose arguments are all numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Normal,
    Lognormal,
    Gamma,
    Student,
    Uniform,
    Poisson,
    NegativeBinomial,
    /// Once compiled, the p of these two is two arguments: ln p and ln(1 − p).
    Binomial,
    BetaBinomial,
}

/// A distribution. Its arguments are values in a script, nodes in a graph, and then places in a row of numbers.
#[derive(Clone, Debug, PartialEq)]
pub enum Density<T> {
    Simple(Form, Vec<T>),
    /// The share of the first part, and both parts.
    Mixture(T, Box<[Self; 2]>),
    /// With its lower and upper ends.
    Truncated(Box<Self>, [T; 2]),
    Censored(Box<Self>, [T; 2]),
    /// The logarithm of the density itself.
    Formula(T),
}

impl Form {
    pub fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Lognormal => "lognormal",
            Self::Gamma => "gamma",
            Self::Student => "student",
            Self::Uniform => "uniform",
            Self::Poisson => "poisson",
            Self::NegativeBinomial => "negative_binomial",
            Self::Binomial => "binomial",
            Self::BetaBinomial => "beta_binomial",
        }
    }

    /// Whether it counts some out of n.
    pub fn has_trials(self) -> bool {
        matches!(self, Self::Binomial | Self::BetaBinomial)
    }

    pub fn is_of_counts(self) -> bool {
        self.has_trials() || matches!(self, Self::Poisson | Self::NegativeBinomial)
    }

    /// What it becomes as its last argument grows without limit.
    pub fn limit(self) -> Option<Self> {
        match self {
            Self::Student => Some(Self::Normal),
            Self::NegativeBinomial => Some(Self::Poisson),
            Self::BetaBinomial => Some(Self::Binomial),
            _ => None,
        }
    }
}

impl<T> Density<T> {
    /// The same with each argument converted, in the order of [`Self::arguments`].
    pub fn map<U>(&self, convert: &mut impl FnMut(&T) -> U) -> Density<U> {
        match self {
            Self::Simple(form, own) => Density::Simple(*form, own.iter().map(convert).collect()),
            Self::Mixture(share, parts) => Density::Mixture(
                convert(share),
                Box::new(parts.each_ref().map(|part| part.map(convert))),
            ),
            Self::Truncated(inner, ends) | Self::Censored(inner, ends) => {
                let (ends, inner) = (
                    ends.each_ref().map(&mut *convert),
                    Box::new(inner.map(convert)),
                );
                match self {
                    Self::Truncated(..) => Density::Truncated(inner, ends),
                    _ => Density::Censored(inner, ends),
                }
            }
            Self::Formula(formula) => Density::Formula(convert(formula)),
        }
    }

    /// This distribution, and then all that it is made of.
    pub fn parts(&self) -> Vec<&Self> {
        let inner = match self {
            Self::Mixture(_, parts) => &parts[..],
            Self::Truncated(inner, _) | Self::Censored(inner, _) => std::slice::from_ref(&**inner),
            Self::Simple(..) | Self::Formula(_) => &[],
        };
        [self]
            .into_iter()
            .chain(inner.iter().flat_map(Self::parts))
            .collect()
    }

    /// The arguments that are not those of a distribution within it.
    pub fn own_arguments(&self) -> &[T] {
        match self {
            Self::Simple(_, own) => own,
            Self::Mixture(only, _) | Self::Formula(only) => std::slice::from_ref(only),
            Self::Truncated(_, ends) | Self::Censored(_, ends) => ends,
        }
    }

    pub fn arguments(&self) -> impl Iterator<Item = &T> {
        self.parts().into_iter().flat_map(Self::own_arguments)
    }

    /// Whether it has no `log_density` in it, and so has quantiles and can be drawn from.
    pub fn is_named(&self) -> bool {
        !self
            .parts()
            .iter()
            .any(|part| matches!(part, Self::Formula(_)))
    }

    /// The n of a count out of n.
    pub fn trials(&self) -> Option<&T> {
        self.parts().into_iter().find_map(|part| match part {
            Self::Simple(form, own) if form.has_trials() => own.first(),
            _ => None,
        })
    }
}
