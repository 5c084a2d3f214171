//! An `observe`, made ready for a table: its distribution's arguments as formulas of the columns.
//!
//! Traits are replaced by their means, and each `const` that a column sets by that column. Each call of
//! `grown` becomes one more column, which a solver fills.

use std::sync::Arc;

use crate::diagnostic::{Error, Result, Span, codes};
use crate::graph::{Graph, Input, KeyedValues, Lookup, Node};

use super::compile::Compiled;
use super::row_formulas::{Part, RowFormulas, parts_of};
use super::{ArgumentSpec, Density, Form, ObservationSpec, Rule, ValueKind};

/// A `log_density` of more moving parts than this is not differentiated twice.
const MOST_CURVED: usize = 16;

pub struct Observation {
    pub name: Arc<str>,
    pub span: Span,
    pub arguments: Vec<ArgumentSpec>,
    /// The stage whose growth it follows, if it stands in one.
    pub stage: Option<usize>,
    /// Its arguments are positions among `formulas`.
    pub density: Density<usize>,
    pub formulas: RowFormulas,
    pub curvatures: Vec<Curvature>,
    /// For each call of `grown`: the size, the time and the date. A call uses only those before it.
    pub grown: Vec<RowFormulas>,
    /// Whether any of those calls has no date.
    pub is_undated: bool,
    pub uses_traits: bool,
    /// The position of the argument that is the n of its counts.
    pub trials: Option<usize>,
    /// The indices of the values that any row may read, ascending.
    pub shared: Vec<usize>,
    /// The keyed values of which each row reads one, and the formulas of their keys.
    pub by_row: (Vec<KeyedValues>, RowFormulas),
    /// The index of each value that makes a distribution a simpler one by growing without limit, and that distribution.
    pub dispersions: Vec<(usize, Form)>,
}

/// The second derivatives of a `log_density`, as positions among the formulas.
pub struct Curvature {
    pub formula: usize,
    /// Its parts, and where the square of its second derivatives by them begins. `None` if it has kinks.
    pub by_parts: Option<(std::ops::Range<usize>, usize)>,
}

impl Observation {
    pub(super) fn new(spec: ObservationSpec, model: &Compiled) -> Result<Self> {
        let columns = 1 + spec.arguments.len();
        let mut graph = model.graph.lock();
        check_random(&spec, model, &graph)?;
        let mut nodes = Vec::from_iter(spec.density.arguments().copied());
        let growth = model.stages[spec.stage.unwrap_or(0)]
            .law(Rule::Growth)
            .map(|law| law.node);
        let growth = growth.filter(|_| graph.first_grown(&nodes).is_some());
        let has_trait = |&node: &Node| {
            graph
                .inputs(node)
                .iter()
                .any(|input| matches!(input, Input::Trait(_)))
        };
        let uses_traits = nodes.iter().chain(&growth).any(has_trait);
        let growth = growth.map(|node| of_columns(node, &spec, model, &mut graph));
        nodes
            .iter_mut()
            .for_each(|node| *node = of_columns(*node, &spec, model, &mut graph));
        let mut calls = Vec::new();
        while let Some((call, operands)) = graph.first_grown(&nodes) {
            let column = graph.input(Input::Column(columns + calls.len()));
            nodes
                .iter_mut()
                .for_each(|node| *node = graph.replaced(*node, call, column));
            calls.push(operands);
        }
        let mut next = nodes.iter();
        let written = spec.density.map(&mut |&node| *next.next().unwrap_or(&node));
        nodes.extend(calls.iter().flatten().chain(&growth));
        let (shared, by_row) = values_read(&nodes, columns, model, &graph);
        let mut formulas = Vec::new();
        let density = in_logarithms(&written, &mut graph).map(&mut |&node| {
            formulas.push(node);
            formulas.len() - 1
        });
        let (curvatures, sloped) = add_curvatures(
            (&written, &density),
            &mut formulas,
            columns,
            model,
            &mut graph,
        );
        let dispersion = |part: &Density<Node>| match part {
            Density::Simple(form, own)
                if let Input::Value(index) = graph.as_input(*own.last()?)? =>
            {
                Some((index, form.limit()?))
            }
            _ => None,
        };
        let dispersions = written.parts().into_iter().filter_map(dispersion).collect();
        let trials = match written.trials().and_then(|&n| graph.as_input(n)) {
            Some(Input::Column(column)) => column.checked_sub(1),
            _ => None,
        };
        let is_undated = calls
            .iter()
            .any(|&[.., date]| graph.as_constant(date).is_some_and(f64::is_infinite));
        drop(graph);
        let compiled =
            |nodes: Vec<Node>, sloped| RowFormulas::new(&model.graph, nodes, sloped, columns);
        let (tables, keys) = by_row
            .into_iter()
            .map(|lookup| (lookup.values, lookup.key))
            .unzip();
        Ok(Self {
            name: spec.name,
            span: spec.span,
            arguments: spec.arguments,
            stage: spec.stage,
            density,
            formulas: compiled(formulas, sloped),
            curvatures,
            grown: calls
                .iter()
                .map(|call| compiled(call.to_vec(), call.len()))
                .collect(),
            is_undated,
            uses_traits,
            trials,
            shared,
            by_row: (tables, compiled(keys, 0)),
            dispersions,
        })
    }
}

/// The formula with traits at their means, and with columns for the `const`s that those set.
fn of_columns(mut node: Node, spec: &ObservationSpec, model: &Compiled, graph: &mut Graph) -> Node {
    for (index, varied) in model.traits.iter().enumerate() {
        node = graph.substitute(node, Input::Trait(index), varied.mean);
    }
    for (position, argument) in spec.arguments.iter().enumerate() {
        if let Some(index) = argument.sets {
            let column = graph.input(Input::Column(1 + position));
            node = graph.substitute(node, Input::Value(index), column);
        }
    }
    node
}

/// One value of a `random` may serve many rows, so its distribution cannot follow them.
fn check_random(spec: &ObservationSpec, model: &Compiled, graph: &Graph) -> Result<()> {
    for (named, random) in model
        .named
        .iter()
        .filter_map(|named| Some((named, named.random.as_ref()?)))
    {
        let read = [random.mean, random.sd]
            .map(|node| graph.values(node))
            .concat();
        if let Some(argument) = spec
            .arguments
            .iter()
            .find(|argument| argument.sets.is_some_and(|index| read.contains(&index)))
        {
            let message = format!(
                "the distribution of `{}` depends on `{}`, which differs from row to row",
                named.name, argument.name
            );
            let help = format!(
                "give `{}` one distribution, and add the effect of `{}` where it is used",
                named.name, argument.name
            );
            return Err(Error::new(&codes::BAD_DECLARATION, message, help).at(&spec.span));
        }
    }
    Ok(())
}

/// The values that any row may read, and the lookups whose keys the table alone decides.
fn values_read(
    nodes: &[Node],
    columns: usize,
    model: &Compiled,
    graph: &Graph,
) -> (Vec<usize>, Vec<Lookup>) {
    let (mut shared, mut by_row) = (Vec::new(), Vec::<Lookup>::new());
    let is_known = |key: Node| {
        let is_of_row = |input: &Input| {
            matches!(*input, Input::Value(_))
                || matches!(*input, Input::Column(column) if column < columns)
        };
        graph.inputs(key).iter().all(is_of_row)
            && graph
                .values(key)
                .iter()
                .all(|&index| model.values[index].kind == ValueKind::Const)
    };
    for &node in nodes {
        shared.extend(
            graph
                .inputs(node)
                .into_iter()
                .filter_map(|input| match input {
                    Input::Value(index) => Some(index),
                    _ => None,
                }),
        );
        for lookup in graph.lookups(node) {
            match is_known(lookup.key) {
                true if by_row.iter().any(|known| known.node == lookup.node) => {}
                true => by_row.push(lookup),
                false => shared.extend(lookup.values.indices()),
            }
        }
    }
    // A `random` follows its mean until it is given values.
    for named in &model.named {
        let is_read = shared.iter().any(|index| named.indices().contains(index))
            || by_row
                .iter()
                .any(|lookup| lookup.values.first == named.first);
        shared.extend(
            named
                .random
                .iter()
                .filter(|_| is_read)
                .flat_map(|random| graph.values(random.mean)),
        );
    }
    shared.sort_unstable();
    shared.dedup();
    (shared, by_row)
}

fn in_logarithms(density: &Density<Node>, graph: &mut Graph) -> Density<Node> {
    match density {
        Density::Simple(form, own) if form.has_trials() => Density::Simple(
            *form,
            [&own[..1], &graph.logarithms_of_chance(own[1]), &own[2..]].concat(),
        ),
        Density::Simple(..) => density.clone(),
        Density::Mixture(share, parts) => Density::Mixture(
            *share,
            Box::new(parts.each_ref().map(|part| in_logarithms(part, graph))),
        ),
        Density::Truncated(inner, ends) => {
            Density::Truncated(Box::new(in_logarithms(inner, graph)), *ends)
        }
        Density::Censored(inner, ends) => {
            Density::Censored(Box::new(in_logarithms(inner, graph)), *ends)
        }
        Density::Formula(formula) => Density::Formula(graph.with_safe_logarithms(*formula)),
    }
}

/// Adds to `formulas` the parts of each `log_density`, and then its second derivatives. Also gives how
/// many formulas come before those.
fn add_curvatures(
    (written, density): (&Density<Node>, &Density<usize>),
    formulas: &mut Vec<Node>,
    columns: usize,
    model: &Compiled,
    graph: &mut Graph,
) -> (Vec<Curvature>, usize) {
    let (mut curvatures, mut seconds) = (Vec::new(), Vec::new());
    for pair in written.parts().into_iter().zip(density.parts()) {
        let (&Density::Formula(as_written), &Density::Formula(formula)) = pair else {
            continue;
        };
        let (node, first) = (formulas[formula], formulas.len());
        let (parts, kinds): (Vec<Node>, Vec<Part>) =
            parts_of(graph, node, columns).into_iter().unzip();
        let is_fitted = |own: Node| match parts
            .iter()
            .position(|&part| part == own)
            .map(|position| &kinds[position])
        {
            Some(
                Part::Value(index)
                | Part::Lookup(Lookup {
                    values: KeyedValues { first: index, .. },
                    ..
                }),
            ) => model.values[*index].kind != ValueKind::Const,
            found => found.is_some(),
        };
        let is_smooth = parts.len() <= MOST_CURVED && !graph.kinks_with(as_written, is_fitted);
        curvatures.push(Curvature {
            formula,
            by_parts: is_smooth.then(|| (first..first + parts.len(), seconds.len())),
        });
        for (i, &part) in parts.iter().enumerate().filter(|_| is_smooth) {
            formulas.push(part);
            for j in 0..parts.len() {
                let slope = graph.derivative_by(node, parts[i.min(j)]);
                seconds.push(graph.derivative_by(slope, parts[i.max(j)]));
            }
        }
    }
    let sloped = formulas.len();
    curvatures
        .iter_mut()
        .filter_map(|own| own.by_parts.as_mut())
        .for_each(|(_, first)| *first += sloped);
    formulas.extend(seconds);
    (curvatures, sloped)
}
