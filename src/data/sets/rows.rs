//! The rows of a table, as one `observe` reads them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::{Intake, Quantity, amount, range};
use crate::data::{Column, Origin, Table, Values};
use crate::diagnostic::wording::{first_few, listed, number};
use crate::diagnostic::{Error, Note, Result, codes};
use crate::graph::text_code;
use crate::model::{ArgumentSpec, KeyUse, Model, Observation, check_key};

#[derive(Clone)]
pub struct RowData {
    pub observation: Arc<Observation>,
    /// What is observed, and then each argument. A text is there as its code.
    pub columns: Vec<Arc<[f64]>>,
    /// The text of each code, by its bits.
    texts: Arc<HashMap<u64, Arc<str>>>,
    intake: Intake,
    /// False for a design, whose first column is still to be drawn.
    is_observed: bool,
}

impl std::fmt::Debug for RowData {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.summary())
    }
}

impl RowData {
    /// One for each `observe` of `model` that is named as a column of `table`.
    pub fn all(table: &Table, model: &Model, notes: &mut Vec<Note>) -> Result<Vec<Self>> {
        let is_in_table = |observation: &&Arc<Observation>| {
            table
                .names()
                .any(|name| name.to_lowercase() == observation.name.to_lowercase())
        };
        let of = |observation: &Arc<Observation>| {
            let (column, origin) = table.column(&observation.name)?;
            let observed = Values::new("", column, origin).map_err(|error| {
                let help = format!("{}; to count one kind, make a column of truths, as in table(male = t.sex == \"M\", ...)", error.help());
                Error::new(&codes::STRAY_WORD, error.message(), help)
            })?;
            Self::checked(observation, observed, table, notes)
        };
        let all = model
            .observations()
            .iter()
            .filter(is_in_table)
            .map(of)
            .collect::<Result<Vec<_>>>()?;
        if all.is_empty() {
            Err(nothing_observed(table, model))
        } else {
            Ok(all)
        }
    }

    /// The rows of `table` before anything is observed in them. Also gives the position of each in the table.
    pub fn design(
        observation: &Arc<Observation>,
        table: &Table,
        notes: &mut Vec<Note>,
    ) -> Result<(Self, Vec<usize>)> {
        let positions = Values::new(
            "",
            Vec::from_iter((0..table.row_count()).map(|row| row as f64 + 0.5)).into(),
            None,
        )?;
        let design = Self::checked(observation, positions, table, notes)?;
        let positions = design
            .observed()
            .iter()
            .map(|&position| position as usize)
            .collect();
        Ok((
            Self {
                is_observed: false,
                ..design
            },
            positions,
        ))
    }

    fn checked(
        observation: &Arc<Observation>,
        observed: Values,
        table: &Table,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let (mut texts, mut all) = (HashMap::new(), vec![(observed, Quantity::Observed)]);
        for argument in &observation.arguments {
            let (column, origin) = table.column(&argument.name).map_err(|error| {
                Error::new(
                    &codes::NO_SUCH_COLUMN,
                    format!(
                        "{}, which `observe {}` needs",
                        error.message(),
                        observation.name
                    ),
                    error.help(),
                )
            })?;
            all.push(match argument.is_text {
                true => (coded(&column, origin, &mut texts), Quantity::Label),
                false if argument.key_uses.is_empty() => {
                    (Values::new("", column, origin)?, Quantity::Covariate)
                }
                false => (Values::new("", column, origin)?, Quantity::Label),
            });
        }
        let (columns, intake) = Intake::take_all(
            &Vec::from_iter(all.iter().map(|(values, quantity)| (values, *quantity))),
            notes,
        )?;
        let data = Self {
            observation: Arc::clone(observation),
            columns: columns.into_iter().map(Arc::from).collect(),
            texts: Arc::new(texts),
            intake,
            is_observed: true,
        };
        for (argument, column) in observation.arguments.iter().zip(&data.columns[1..]) {
            notes.extend(data.check_keys(argument, column)?);
        }
        if observation.uses_traits {
            notes.push(Note::info(format!("`observe {}` takes the model's traits at their means, so its distribution must hold all the scatter", observation.name)));
        }
        Ok(data)
    }

    /// Refuses a text that is no key, and doubts the first value that seems a slip.
    fn check_keys(&self, argument: &ArgumentSpec, column: &[f64]) -> Result<Option<Note>> {
        let (mut seen, mut doubt) = (HashSet::new(), None);
        // A column with fractions is of dates or sizes, which need not be keys.
        if argument.key_uses.is_empty() || column.iter().any(|x| x.fract() != 0.0) {
            return Ok(None);
        }
        let mut distinct = Vec::new();
        for (row, &value) in column
            .iter()
            .enumerate()
            .filter(|(_, value)| seen.insert(value.to_bits()))
        {
            let subject = || format!("in {}, `{}` is", self.place(row), argument.name);
            let text = self.texts.get(&value.to_bits());
            let found = check_key(argument.key_uses.iter(), (value, text), &subject);
            doubt = doubt
                .or(found.map_err(|error| error.in_context(&format!("in {}", self.place(row))))?);
            distinct.extend(text.map(|text| format!("{text:?}")));
        }
        let unmatched = argument.key_uses.iter().map(|usage| match usage {
            KeyUse::Compared(Some(text)) if !seen.contains(&text_code(text).to_bits()) => {
                Some(format!("{text:?}"))
            }
            _ => None,
        });
        let unmatched = unmatched
            .collect::<Option<Vec<_>>>()
            .filter(|_| distinct.len() > 1);
        Ok(doubt.or(unmatched.map(|texts| {
            Note::warning(format!(
                "the model compares `{}` with {}, which no row has: they have {}",
                argument.name,
                listed(texts),
                first_few(distinct)
            ))
        })))
    }

    pub fn observed(&self) -> &[f64] {
        &self.columns[0]
    }

    pub fn with_column(&self, position: usize, values: Vec<f64>) -> Self {
        let mut data = self.clone();
        data.columns[position] = values.into();
        data
    }

    /// Some of its rows, which no longer know their places in a file.
    pub fn select(&self, rows: &[usize]) -> Self {
        let columns = self
            .columns
            .iter()
            .map(|column| rows.iter().map(|&row| column[row]).collect())
            .collect();
        Self {
            observation: Arc::clone(&self.observation),
            columns,
            texts: Arc::clone(&self.texts),
            intake: Intake::default(),
            is_observed: self.is_observed,
        }
    }

    /// The position among the arguments of the one to draw the data against: the first number that is
    /// no count of trials and, if there is a choice, no key.
    pub fn across(&self) -> Option<usize> {
        let arguments = self.observation.arguments.iter().enumerate();
        let numbers = arguments
            .filter(|&(position, own)| !own.is_text && Some(position) != self.observation.trials);
        numbers
            .min_by_key(|(_, own)| !own.key_uses.is_empty())
            .map(|(position, _)| position)
    }

    pub fn place(&self, row: usize) -> String {
        self.intake.rows.place(row)
    }

    /// As in "sex = M".
    pub fn cell(&self, argument: usize, row: usize) -> String {
        let value = self.columns[1 + argument][row];
        let shown = self
            .texts
            .get(&value.to_bits())
            .map_or_else(|| number(value), |text| text.to_string());
        format!("{} = {shown}", self.observation.arguments[argument].name)
    }

    /// A row's place, with all that it holds.
    pub fn described(&self, row: usize) -> String {
        let observed = self.is_observed.then(|| {
            format!(
                "{} = {}",
                self.observation.name,
                number(self.observed()[row])
            )
        });
        let cells = (0..self.observation.arguments.len()).map(|argument| self.cell(argument, row));
        format!(
            "{} ({})",
            self.place(row),
            Vec::from_iter(observed.into_iter().chain(cells)).join(", ")
        )
    }

    pub(super) fn summary(&self) -> String {
        let Observation {
            name, arguments, ..
        } = &*self.observation;
        let given = (!arguments.is_empty())
            .then(|| format!("given {}", listed(arguments.iter().map(|own| &own.name))));
        let rows = format!(
            "{} with {name} of {}",
            amount(self.observed().len() as f64, "row"),
            range(self.observed())
        );
        self.intake.summary([Some(rows), given])
    }
}

/// A column as the codes of its texts, which are added to `texts`. Numbers count as they are written.
fn coded(column: &Column, origin: Option<Origin>, texts: &mut HashMap<u64, Arc<str>>) -> Values {
    let mut code = |text: &str| {
        let code = text_code(text);
        texts.entry(code.to_bits()).or_insert_with(|| text.into());
        code
    };
    let numbers = match column {
        Column::Texts(own) => own
            .iter()
            .map(|text| text.as_deref().map_or(f64::NAN, &mut code))
            .collect(),
        Column::Numbers(own) => own
            .iter()
            .map(|&x| if x.is_nan() { x } else { code(&x.to_string()) })
            .collect(),
    };
    Values {
        name: "",
        numbers,
        origin,
    }
}

fn nothing_observed(table: &Table, model: &Model) -> Error {
    let name = model.name();
    let quoted = |name: &str| format!("`{name}`");
    let Some(first) = model.observations().first() else {
        let message = format!("a table is paired with model `{name}`, which has no `observe`");
        let help = "make a data set from its columns with size_data, tag_data or age_data, or say how a column arises, as in `observe weight(length) ~ normal(a * length^3, sd)`";
        return Error::new(&codes::WRONG_KIND, message, help);
    };
    let observed = listed(model.observations().iter().map(|own| quoted(&own.name)));
    let message = format!("model `{name}` observes {observed}, but the table has no such column");
    let help = format!(
        "its columns are {}; name one as the model does, as in table({} = ..., ...)",
        first_few(table.names().map(quoted).collect()),
        first.name
    );
    Error::new(&codes::NO_SUCH_COLUMN, message, help)
}
