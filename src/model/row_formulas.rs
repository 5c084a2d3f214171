//! Formulas over the rows of a table, as kernels, with their partial derivatives chained into a fit's.

use std::sync::OnceLock;

use crate::graph::{Graph, Input, Lookup, Node};
use crate::numeric::Dual;

use super::Animal;
use super::function::{Code, SharedGraph};

/// Something in a formula that may move with the parameters of a fit.
#[derive(Clone)]
pub(super) enum Part {
    Value(usize),
    Lookup(Lookup),
    /// The result of one of the calls of `grown`.
    Grown(usize),
}

/// Some rows of a table, and what has been worked out for them.
#[derive(Default)]
pub struct Sheet<const N: usize> {
    /// At least 2, since kernels work on pairs.
    pub rows: usize,
    /// The table's columns and then those of `grown`, end to end.
    pub columns: Vec<f64>,
    /// The latter again, with their derivatives.
    pub grown: Vec<Dual<N>>,
    /// For each row in turn, the result of each formula.
    pub results: Vec<Dual<N>>,
    outputs: Vec<f64>,
}

pub struct RowFormulas {
    graph: SharedGraph,
    nodes: Vec<Node>,
    /// Each formula's position with a part that it depends on, and the nodes of its slope and of any key.
    slopes: Vec<(usize, Part, [Node; 2])>,
    values: OnceLock<Code>,
    with_slopes: OnceLock<Code>,
}

/// The parts of a formula, each with its node. The table itself has `columns`.
pub(super) fn parts_of(graph: &mut Graph, node: Node, columns: usize) -> Vec<(Node, Part)> {
    let mut parts = Vec::from_iter(
        graph
            .lookups(node)
            .into_iter()
            .map(|lookup| (lookup.node, Part::Lookup(lookup))),
    );
    for input in graph.inputs(node) {
        match input {
            Input::Value(index) => parts.push((graph.input(input), Part::Value(index))),
            Input::Column(index) if index >= columns => {
                parts.push((graph.input(input), Part::Grown(index - columns)))
            }
            _ => {}
        }
    }
    parts
}

impl RowFormulas {
    /// Only the first `sloped` of the formulas get derivatives.
    pub(super) fn new(
        shared: &SharedGraph,
        nodes: Vec<Node>,
        sloped: usize,
        columns: usize,
    ) -> Self {
        let (mut graph, mut slopes) = (shared.lock(), Vec::new());
        for (position, &node) in nodes[..sloped].iter().enumerate() {
            for (own, part) in parts_of(&mut graph, node, columns) {
                let slope = graph.derivative_by(node, own);
                let key = if let Part::Lookup(lookup) = &part {
                    lookup.key
                } else {
                    slope
                };
                if graph.as_constant(slope) != Some(0.0) {
                    slopes.push((position, part, [slope, key]));
                }
            }
        }
        Self {
            graph: shared.clone(),
            nodes,
            slopes,
            values: OnceLock::new(),
            with_slopes: OnceLock::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the formula at `position` can have a derivative.
    pub fn moves(&self, position: usize) -> bool {
        self.slopes.iter().any(|(own, ..)| *own == position)
    }

    /// Fills the sheet's results.
    pub fn evaluate<const N: usize>(&self, animal: &Animal<N>, sheet: &mut Sheet<N>) {
        let (rows, width) = (sheet.rows, self.nodes.len());
        let (code, slopes) = match N {
            0 => (&self.values, &[][..]),
            _ => (&self.with_slopes, &self.slopes[..]),
        };
        // The slopes follow the formulas, and the keys of lookups follow those.
        let keys = || {
            slopes
                .iter()
                .filter(|(_, part, _)| matches!(part, Part::Lookup(_)))
                .map(|(.., [_, key])| *key)
        };
        let code = code.get_or_init(|| {
            let outputs = self
                .nodes
                .iter()
                .copied()
                .chain(slopes.iter().map(|(.., [slope, _])| *slope));
            Code::new(
                &self.graph.lock(),
                &Vec::from_iter(outputs.chain(keys())),
                true,
            )
        });
        sheet
            .outputs
            .resize((width + slopes.len() + keys().count()) * rows, 0.0);
        code.run_on_rows(&animal.uniforms, (&sheet.columns, rows), &mut sheet.outputs);
        let (values, rest) = sheet.outputs.split_at(width * rows);
        let (partials, keys) = rest.split_at(slopes.len() * rows);
        sheet.results.resize(width * rows, Dual::ZERO);
        for (position, values) in values.chunks(rows).enumerate() {
            let results = sheet.results[position..].iter_mut().step_by(width);
            results
                .zip(values)
                .for_each(|(result, &value)| *result = value.into());
        }
        let (duals, mut keys) = (animal.duals(), keys.chunks(rows));
        for ((position, part, _), partials) in slopes.iter().zip(partials.chunks(rows)) {
            let keys = match part {
                Part::Value(index) if duals[*index].slopes == [0.0; N] => continue,
                Part::Lookup(_) => keys.next().unwrap_or_default(),
                _ => &[],
            };
            let results = sheet.results[*position..].iter_mut().step_by(width);
            // An infinite slope, as of √x at 0, must not turn a derivative of 0 into NaN.
            for (row, (result, &partial)) in results
                .zip(partials)
                .enumerate()
                .filter(|(_, (_, partial))| partial.is_finite())
            {
                let moving = match part {
                    Part::Value(index) => &duals[*index],
                    Part::Lookup(lookup) => lookup
                        .values
                        .index(keys[row])
                        .map_or(&Dual::ZERO, |index| &duals[index]),
                    Part::Grown(call) => &sheet.grown[call * rows + row],
                };
                *result = result.moved_by(moving, partial);
            }
        }
    }
}
