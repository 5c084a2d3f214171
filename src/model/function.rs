//! One formula of a model, with what is proved about it, compiled the first time it is needed.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use crate::graph::{Graph, Input, Lookup, MAX_TRAITS, Node, Tape};
use crate::jit::{Kernel, Points};
use crate::sync::locked;

/// A model's graph. It keeps growing, since derivatives are added only when a fit needs them.
#[derive(Clone)]
pub(super) struct SharedGraph(Arc<Mutex<Graph>>);

impl SharedGraph {
    pub fn new(graph: Graph) -> Self {
        Self(Arc::new(Mutex::new(graph)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Graph> {
        locked(&self.0)
    }
}

/// Formulas that can be run on a batch of points.
pub(super) enum Code {
    Native(Arc<Kernel>),
    /// For formulas run too seldom to repay compiling, and for machines that forbid it.
    Interpreted(Tape),
}

impl Code {
    pub fn new(graph: &Graph, outputs: &[Node], hot: bool) -> Self {
        match hot.then(|| Kernel::shared(graph, outputs)) {
            Some(Ok(kernel)) => Self::Native(kernel),
            _ => Self::Interpreted(Tape::new(graph, outputs)),
        }
    }

    /// `out` holds exactly one row for each output.
    #[inline(always)]
    pub fn run(&self, uniforms: &[f64], points: Points, out: &mut [f64]) {
        match self {
            Self::Native(kernel) => kernel.run(uniforms, points, out),
            Self::Interpreted(tape) => interpret(tape, uniforms, (points, points.size.len()), out),
        }
    }

    /// The same for some rows of a table, at least 2, whose columns lie end to end.
    pub fn run_on_rows(&self, uniforms: &[f64], (size, rows): (&[f64], usize), out: &mut [f64]) {
        match self {
            Self::Native(kernel) => kernel.run_on_rows(uniforms, (size, rows), out),
            Self::Interpreted(tape) => interpret(tape, uniforms, (Points::sizes(size), rows), out),
        }
    }
}

/// A table's columns are given as the sizes.
fn interpret(tape: &Tape, uniforms: &[f64], (points, count): (Points, usize), out: &mut [f64]) {
    let input = |point: usize, input: Input| match input {
        Input::Size => points.size[point],
        Input::Time => points.time[point],
        Input::Age => points.age[point],
        Input::Trait(index) => uniforms[index],
        Input::Value(index) => uniforms[MAX_TRAITS + index],
        Input::Column(index) => points.size[index * count + point],
    };
    if count == 1 {
        return tape.evaluate(&|which| input(0, which), out);
    }
    let mut column = vec![0.0; out.len() / count.max(1)];
    for point in 0..count {
        tape.evaluate(&|which| input(point, which), &mut column);
        for (row, &value) in column.iter().enumerate() {
            out[row * count + point] = value;
        }
    }
}

const CLOCKS: [Input; 2] = [Input::Time, Input::Age];

/// A smooth step or bell along a life, such as a logistic or a dome.
pub struct Sigmoid {
    /// It is 0 at the middle of the curve.
    pub argument: Function,
    /// Its guards are at the feet and the middle of the curve.
    pub cuts: Function,
}

impl Sigmoid {
    /// It is narrow if its argument changes by this much from one point of a grid to the next. That is so for a
    /// dome whose SD, or a logistic whose rise from 50% to 95%, is under half their spacing.
    pub const STEEP: f64 = 6.0;

    /// Whether it is the same for all animals of one date, or for all of one age.
    pub fn is_of_one_clock(&self) -> bool {
        self.argument.is_of_date_alone() || self.argument.is_of_age_alone()
    }
}

pub struct Function {
    pub node: Node,
    pub constant: Option<f64>,
    /// The places among the uniforms of the traits and values that it uses.
    pub(super) uniforms: Vec<usize>,
    /// Whether it is one of its inputs and nothing more.
    pub(super) is_an_input: bool,
    /// Whether it depends on size, date or age.
    pub varies: bool,
    /// Whether it is a straight line in size, between its guards.
    pub straight: bool,
    /// Whether it is constant in size, between its guards.
    pub level: bool,
    /// The same as those two, by date and by age.
    straight_in_clocks: [bool; 2],
    level_in_clocks: [bool; 2],
    pub guarded: bool,
    /// Whether its slope by size may be infinite, as that of √(L − l) is at L.
    pub may_be_steep: bool,
    inputs: Vec<Input>,
    /// The keyed values that it reads, which are not among its inputs, each with its key.
    pub(super) lookups: Vec<(Lookup, Function)>,
    /// The inputs in which it is a straight line everywhere.
    linear_in: Vec<Input>,
    hot: bool,
    pub(super) graph: SharedGraph,
    value: OnceLock<Code>,
    with_partials: OnceLock<Code>,
    sigmoids: OnceLock<Vec<Sigmoid>>,
}

impl Function {
    /// `hot` says that it will run in a solver's inner loop.
    pub(super) fn new(shared: &SharedGraph, node: Node, hot: bool) -> Self {
        let lookups = shared.lock().lookups(node);
        let with_key = |lookup: Lookup| {
            let key = Self::new(shared, lookup.key, false);
            (lookup, key)
        };
        let lookups = lookups.into_iter().map(with_key).collect();
        let mut graph = shared.lock();
        let inputs = graph.inputs(node);
        let varies = inputs
            .iter()
            .any(|input| matches!(input, Input::Size | Input::Time | Input::Age));
        let is_an_input = matches!(inputs[..], [input] if graph.input(input) == node);
        let uniform = |input: &Input| match *input {
            Input::Trait(index) => Some(index),
            Input::Value(index) => Some(MAX_TRAITS + index),
            _ => None,
        };
        let is_linear =
            |&input: &Input| !matches!(input, Input::Value(_)) && graph.is_linear_in(node, input);
        Self {
            node,
            uniforms: inputs.iter().filter_map(uniform).collect(),
            is_an_input,
            linear_in: inputs.iter().copied().filter(is_linear).collect(),
            constant: graph.as_constant(node),
            varies,
            straight: graph.is_piecewise_linear_in(node, Input::Size),
            level: graph.is_piecewise_constant_in(node, Input::Size),
            straight_in_clocks: CLOCKS
                .map(|clock| !inputs.contains(&clock) || graph.is_piecewise_linear_in(node, clock)),
            level_in_clocks: CLOCKS.map(|clock| {
                !inputs.contains(&clock) || graph.is_piecewise_constant_in(node, clock)
            }),
            may_be_steep: graph.may_be_steep_in(node, Input::Size),
            guarded: !graph.guards(&[node]).is_empty(),
            inputs,
            lookups,
            hot: hot && varies,
            graph: shared.clone(),
            value: OnceLock::new(),
            with_partials: OnceLock::new(),
            sigmoids: OnceLock::new(),
        }
    }

    #[inline]
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    #[inline]
    pub fn uses(&self, input: Input) -> bool {
        self.inputs.contains(&input)
    }

    /// The indices of all the values that it may read itself.
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.graph.lock().values(self.node).into_iter()
    }

    pub fn sigmoids(&self) -> &[Sigmoid] {
        let sigmoid = |nodes: [Node; 2]| {
            let [argument, cuts] = nodes.map(|node| Self::new(&self.graph, node, false));
            Sigmoid { argument, cuts }
        };
        self.sigmoids.get_or_init(|| {
            let nodes = self.graph.lock().sigmoids(self.node);
            nodes.into_iter().map(sigmoid).collect()
        })
    }

    pub fn uses_traits(&self) -> bool {
        self.inputs
            .iter()
            .any(|input| matches!(input, Input::Trait(_)))
    }

    pub fn is_of_date_alone(&self) -> bool {
        self.uses(Input::Time)
            && !(self.uses(Input::Size) || self.uses(Input::Age) || self.uses_traits())
    }

    pub fn is_of_age_alone(&self) -> bool {
        !(self.uses(Input::Size) || self.uses(Input::Time) || self.uses_traits())
    }

    /// Whether it depends on date or age.
    pub fn uses_clock(&self) -> bool {
        self.uses(Input::Time) || self.uses(Input::Age)
    }

    pub fn is_zero(&self) -> bool {
        self.constant == Some(0.0)
    }

    pub fn is_linear_in(&self, input: Input) -> bool {
        !self.uses(input) || self.linear_in.contains(&input)
    }

    /// Whether it is a straight line in size, date or age, between its guards.
    pub fn is_straight_in(&self, input: Input) -> bool {
        let clock = CLOCKS.iter().position(|&clock| clock == input);
        clock.map_or(self.straight, |clock| self.straight_in_clocks[clock])
    }

    /// Whether it is constant in size, date or age, between its guards.
    pub fn is_level_in(&self, input: Input) -> bool {
        let clock = CLOCKS.iter().position(|&clock| clock == input);
        clock.map_or(self.level, |clock| self.level_in_clocks[clock])
    }

    /// Whether it is a plane in size and trait `index`: straight in each, with no product of the two.
    pub fn is_planar_in(&self, index: usize) -> bool {
        self.is_linear_in(Input::Size) && self.is_linear_in(Input::Trait(index)) && {
            let mut graph = self.graph.lock();
            let slope = graph.derivative(self.node, Input::Size);
            !graph.depends_on(slope, Input::Trait(index))
        }
    }

    /// Gives the value.
    #[inline]
    pub(super) fn value_code(&self) -> &Code {
        self.value
            .get_or_init(|| Code::new(&self.graph.lock(), &[self.node], self.hot))
    }

    /// The rows that [`Self::partials_code`] gives.
    #[inline]
    pub(super) fn partial_rows(&self) -> usize {
        1 + self.inputs.len() + 2 * self.lookups.len()
    }

    /// Gives the value, the partial derivative by each input, and for each lookup that by it and its key.
    #[inline]
    pub(super) fn partials_code(&self) -> &Code {
        self.with_partials.get_or_init(|| {
            let (mut graph, mut outputs) = (self.graph.lock(), vec![self.node]);
            outputs.extend(
                self.inputs
                    .iter()
                    .map(|&input| graph.derivative(self.node, input)),
            );
            for (lookup, _) in &self.lookups {
                outputs.extend([graph.derivative_by(self.node, lookup.node), lookup.key]);
            }
            Code::new(&graph, &outputs, self.hot)
        })
    }
}
