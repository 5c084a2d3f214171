//! How a model is shown: as the block that would declare it, with its values as they now stand.

use super::ModelValue;
use super::blueprint::{Kind, Member};
use super::members::value_at;
use crate::diagnostic::wording::number;
use crate::model::ValueSpec;
use crate::script::{Record, Value};

impl ModelValue {
    pub fn text(&self) -> String {
        let blueprint = &self.blueprint;
        let members = blueprint.body.members().map(|member| self.line(member));
        let priors = blueprint
            .priors
            .values()
            .map(|(prior, _)| prior.span.text().to_owned());
        let stages = (0..blueprint.stages.len()).flat_map(|stage| self.stage_lines(stage));
        let switches = blueprint
            .switches
            .values()
            .map(|(switch, _)| switch.span.text().to_owned());
        block(
            format!("model {}", self.model.name()),
            members
                .chain(priors)
                .chain(self.observations(None))
                .chain((0..blueprint.gears.len()).flat_map(|gear| self.gear_lines(gear)))
                .chain(stages)
                .chain(switches),
        )
        .join("\n")
    }

    /// The `param`s, `const`s and `random`s.
    pub fn values(&self) -> Record {
        self.values_where(|_| true)
    }

    /// Those at the places that pass `test`.
    pub(super) fn values_where(&self, test: impl Fn(usize) -> bool) -> Record {
        let named = self
            .model
            .named()
            .iter()
            .enumerate()
            .filter(|(place, _)| test(*place));
        Record::new(named.map(|(place, named)| (named.name.clone(), value_at(&self.model, place))))
    }

    /// What `--json` shows.
    pub(in crate::script) fn summary(&self) -> Record {
        let traits: Vec<String> = self
            .model
            .traits()
            .iter()
            .map(|varied| varied.name.clone())
            .collect();
        let stages: Vec<String> = self
            .model
            .stage_names()
            .into_iter()
            .map(str::to_owned)
            .collect();
        Record::new([
            ("model", Value::from(self.model.name())),
            ("values", self.values().into()),
            ("traits", traits.into()),
            ("stages", stages.into()),
        ])
    }

    pub(super) fn stage_lines(&self, stage: usize) -> Vec<String> {
        let members = self.blueprint.stages[stage]
            .1
            .members()
            .map(|member| self.line(member));
        block(
            format!("stage {}", self.model.stage_names()[stage]),
            members.chain(self.observations(Some(stage))),
        )
    }

    pub(super) fn gear_lines(&self, gear: usize) -> Vec<String> {
        block(
            format!("gear {}", self.model.gear_names()[gear]),
            self.blueprint.gears[gear]
                .1
                .members()
                .map(|member| self.line(member)),
        )
    }

    fn observations(&self, stage: Option<usize>) -> impl Iterator<Item = String> {
        let own = self
            .blueprint
            .observations
            .values()
            .filter(move |own| own.stage == stage);
        own.map(|own| own.definition.span.text().to_owned())
    }

    fn line(&self, member: &Member) -> String {
        let Kind::Value {
            declaration, index, ..
        } = &member.kind
        else {
            return member.span().text().to_owned();
        };
        let named = &self.model.named()[*index];
        let (declared, values) = (
            &self.model.declared()[named.first],
            &self.model.values()[named.indices()],
        );
        let value = match named.keys {
            None => value_at(&self.model, *index).brief(),
            Some(_) if values.iter().all(|&value| value == values[0]) => number(values[0]),
            Some(_) => Value::from(values.to_vec()).brief(),
        };
        if named.random.is_some() {
            let given = (!self.model.is_ungiven(*index)).then(|| format!("  # now {value}"));
            return member.span().text().to_owned() + &given.unwrap_or_default();
        }
        let keys = declaration
            .keys
            .as_ref()
            .map(|keys| format!("[{}]", keys.span.text()));
        let line = format!(
            "{} {}{} = {value}",
            declaration.keyword(),
            named.name,
            keys.unwrap_or_default()
        );
        match declared.lower.is_finite() || declared.upper.is_finite() {
            true => format!("{line} in {}", bounds(declared)),
            false => line,
        }
    }
}

pub fn bounds(value: &ValueSpec) -> String {
    [value.lower, value.upper]
        .map(|end| {
            if end.is_finite() {
                number(end)
            } else {
                String::new()
            }
        })
        .join("..")
}

fn block(heading: String, lines: impl Iterator<Item = String>) -> Vec<String> {
    let indented = lines.map(|line| format!("  {line}"));
    [format!("{heading} {{")]
        .into_iter()
        .chain(indented)
        .chain(["}".to_owned()])
        .collect()
}
