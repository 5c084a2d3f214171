//! Compiled models: their values, their rules as closures, and their steady state.

use std::fmt;

use super::running::TEXT_NAME;
use super::{Note, Output, call, unexpected};
use crate::data::Column;
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Error, codes};
use crate::model::{Arguments, Law, Rule};
use crate::script::{ModelValue, Session, Value, sources};

/// A compiled model, with a value for each `param` and `const`. Copies share its machine code.
#[derive(Clone)]
pub struct Model {
    pub(super) inner: ModelValue,
    notes: Vec<Note>,
}

impl Model {
    /// Runs a script, as [`run`](crate::run) does, and takes the last model that it defines.
    pub fn compile(script: &str) -> Result<Self, Error> {
        let mut session = Session::default();
        let notes = Output::of(&mut session, &sources::typed(TEXT_NAME, script))?.notes;
        let models = session.definitions().filter_map(|(_, value)| match value {
            Value::Model(model) => Some(model),
            _ => None,
        });
        let inner = ModelValue::clone(models.last().ok_or_else(no_model)?);
        Ok(Self { inner, notes })
    }

    /// What the script said as it ran.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The name and value of each number of the model, in the order declared. A keyed one is named as `F[2005]`.
    pub fn values(&self) -> impl Iterator<Item = (&str, f64)> {
        let model = &self.inner.model;
        let names = model.declared().iter().map(|value| value.name.as_str());
        let all = names.zip(model.values().iter().copied()).enumerate();
        all.filter(|(index, _)| model.text(*index).is_none())
            .map(|(_, value)| value)
    }

    /// A copy with other values, each within its bounds. Nothing is compiled again.
    pub fn with<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<Self, Error> {
        let (inner, notes) = (self.inner.with(values)?, self.notes.clone());
        Ok(Self { inner, notes })
    }

    /// A rule, such as `"growth"` or a stage's `"female.weight"`, as a function of size at the mean
    /// traits. `"recruitment"` is a function of date.
    ///
    /// The closure runs the rule's machine code, and keeps it alive. Like [`f64::ln`], it gives NaN
    /// where the formula has no value. For a rule that uses `t` or `age`, see [`Self::timed_rule`].
    pub fn rule(
        &self,
        name: &str,
    ) -> Result<impl Fn(f64) -> f64 + Clone + Send + Sync + use<>, Error> {
        let (rule, law) = self.law(name)?;
        if law.uses_clock() && rule.arguments() != Arguments::Time {
            let message = format!("{} depends on date or age as well as size", law.title);
            let help = "use `timed_rule`, whose closure takes all three";
            return Err(Error::new(&codes::NEEDS_DATE, message, help).at(&law.span));
        }
        let at = self.inner.model.closure(law);
        Ok(move |x| at(x, x, 0.0))
    }

    /// Like [`Self::rule`], as a function of size, date and age. It ignores those that it does not use.
    pub fn timed_rule(
        &self,
        name: &str,
    ) -> Result<impl Fn(f64, f64, f64) -> f64 + Clone + Send + Sync + use<>, Error> {
        Ok(self.inner.model.closure(self.law(name)?.1))
    }

    /// The steady size distribution in the bins between `edges`, for one recruit per unit time.
    pub fn steady(&self, edges: &[f64]) -> Result<Steady, Error> {
        let model = self.inner.clone().into();
        let (result, notes) = call("steady", [("m", model), ("bins", edges.to_vec().into())])?;
        let column = |name| match &result {
            Value::Table(table, _) if let (Column::Numbers(numbers), _) = table.column(name)? => {
                Ok(numbers.to_vec())
            }
            other => Err(unexpected("steady", other)),
        };
        Ok(Steady {
            number: column("number")?,
            share: column("share")?,
            notes,
        })
    }

    pub(super) fn law(&self, path: &str) -> Result<(Rule, &Law), Error> {
        let (stage, name) = match path.split_once('.') {
            Some((stage, name)) => (Some(stage), name),
            None => (None, path),
        };
        let rule = Rule::named(name).filter(is_function);
        let rule = rule.ok_or_else(|| no_such_rule(name))?;
        let model = &self.inner.model;
        let stage =
            model
                .stage_for(stage, &[rule])
                .map_err(|error| match model.stage_names().first() {
                    Some(first) if error.is(&codes::WHICH_STAGE) => {
                        let help = format!("say which is meant, as in \"{first}.{name}\"");
                        Error::new(&codes::WHICH_STAGE, error.message(), help)
                    }
                    _ => error,
                })?;
        Ok((rule, stage.need(rule)?))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Model {} ", self.inner.model.name())?;
        f.debug_map().entries(self.values()).finish()
    }
}

/// A steady size distribution, with an item for each bin.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Steady {
    /// The number of animals of that true size.
    pub number: Vec<f64>,
    /// The share of a sample, with selectivity and measurement error.
    pub share: Vec<f64>,
    /// Notes and warnings.
    pub notes: Vec<Note>,
}

fn is_function(rule: &Rule) -> bool {
    rule.arguments() != Arguments::None
}

fn no_model() -> Error {
    let help = "declare one, as in model m { growth(l) = 0.3 * (100 - l) }";
    Error::new(&codes::BAD_ARGUMENT, "the script defines no model", help)
}

fn no_such_rule(name: &str) -> Error {
    let rules = Rule::ALL.iter().copied().filter(is_function);
    let help = format!("the rules are {}", listed(rules.map(Rule::name)));
    Error::new(
        &codes::UNKNOWN_RULE,
        format!("`{name}` is not a rule"),
        help,
    )
}
