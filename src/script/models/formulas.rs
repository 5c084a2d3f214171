//! A model's rules as the solvers see them, with every function written out, and their derivatives.

use super::ModelValue;
use crate::graph::{Input, Node, text_code};
use crate::model::{Arguments, Rule, SwitchKind};

impl ModelValue {
    pub fn formulas(&self) -> String {
        let mut blocks = Vec::new();
        for (index, stage) in self.model.stages().iter().enumerate() {
            let mut lines = Vec::new();
            for &rule in Rule::ALL {
                if let Some(formula) = self.model.formula(index, rule) {
                    lines.extend(self.rule_lines(rule.name(), rule.arguments(), formula.node));
                }
            }
            for exit in &stage.exits {
                let name = match exit.kind {
                    SwitchKind::Rate => "rate",
                    SwitchKind::Chance => "chance",
                };
                lines.push(format!("-> {}:", self.model.stage_names()[exit.to]));
                lines.extend(self.rule_lines(name, Arguments::SizeAndTimes, exit.written));
            }
            blocks.push(match stage.name() {
                Some(name) => format!("stage {name}\n  {}", lines.join("\n  ")),
                None => lines.join("\n"),
            });
        }
        // A text stands in a formula as its code.
        self.model
            .compared_texts()
            .fold(blocks.join("\n\n"), |formulas, text| {
                let mut graph = self.model.graph();
                let code = graph.constant(text_code(text));
                formulas.replace(
                    &graph.formula(code, &|_| String::new()),
                    &format!("{text:?}"),
                )
            })
    }

    /// The rule, and its derivative by each thing that it depends on.
    fn rule_lines(&self, rule: &str, arguments: Arguments, node: Node) -> Vec<String> {
        let name = |input| self.input_name(input);
        let inputs = [Input::Size, Input::Time, Input::Age].into_iter();
        let mut graph = self.model.graph();
        let used = graph.inputs(node);
        let is_argument = |input: &Input| match input {
            Input::Size => matches!(arguments, Arguments::Size | Arguments::SizeAndTimes),
            Input::Time if arguments == Arguments::Time => true,
            Input::Time | Input::Age => used.contains(input),
            _ => false,
        };
        let heading = match &inputs.filter(is_argument).map(name).collect::<Vec<_>>()[..] {
            [] => rule.to_owned(),
            names => format!("{rule}({})", names.join(", ")),
        };
        let mut lines = vec![format!("{heading} = {}", graph.formula(node, &name))];
        let is_text = |input: &Input| matches!(*input, Input::Value(index) if self.model.text(index).is_some());
        let mut parts = Vec::from_iter(
            used.iter()
                .filter(|input| !is_text(input))
                .map(|&input| graph.input(input)),
        );
        parts.extend(graph.lookups(node).iter().map(|lookup| lookup.node));
        for part in parts {
            let slope = graph.derivative_by(node, part);
            let [part, slope] = [part, slope].map(|node| graph.formula(node, &name));
            lines.push(format!("  d {rule} / d {part} = {slope}"));
        }
        lines
    }

    fn input_name(&self, input: Input) -> String {
        let traits = self.model.traits();
        // The model may have a value of its own called `l`.
        let unclaimed = |name: &str| {
            let is_taken = self.model.index_of(name).is_some()
                || traits.iter().any(|varied| varied.name == name);
            format!("{name}{}", if is_taken { "_" } else { "" })
        };
        match input {
            Input::Size => unclaimed("l"),
            Input::Time => unclaimed("t"),
            Input::Age => unclaimed("age"),
            Input::Column(index) => format!("column_{index}"),
            Input::Trait(index) => traits[index].name.clone(),
            Input::Value(index) => self.model.declared()[index].name.clone(),
        }
    }
}
