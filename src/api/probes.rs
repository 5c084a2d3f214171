//! The parts that the benchmarks time apart. None of this is public.

use super::running::{Collector, TEXT_NAME};
use super::{Model, Output};
use crate::diagnostic::Result;
use crate::graph::{Input, MAX_TRAITS, Tape};
use crate::jit::{Kernel, Points};
use crate::script::{Session, sources};
use crate::syntax;

/// Runs `setup`, and gives a closure that runs `statement` after it, already parsed.
pub fn prepared(setup: &str, statement: &str) -> Result<impl FnMut() -> Result<()> + use<>> {
    let mut session = Session::default();
    Output::of(&mut session, &sources::typed(TEXT_NAME, setup))?;
    let statements = syntax::parse(&sources::typed(TEXT_NAME, statement))?;
    Ok(move || session.run_statements(&statements, &mut Collector::default()))
}

/// One rule of size alone, both as machine code and for the graph's plain evaluator.
pub struct Engines {
    kernel: Kernel,
    tape: Tape,
    uniforms: Vec<f64>,
}

impl Engines {
    /// Compiles the rule with this name.
    pub fn new(model: &Model, rule: &str) -> Result<Self> {
        let outputs = [model.law(rule)?.1.node];
        let model = &model.inner.model;
        let uniforms = model.uniforms();
        let graph = model.graph();
        Ok(Self {
            kernel: Kernel::compile(&graph, &outputs)?,
            tape: Tape::new(&graph, &outputs),
            uniforms,
        })
    }

    /// Writes the rule at each size, by machine code.
    pub fn run_kernel(&self, size: &[f64], out: &mut [f64]) {
        let (time, age) = (&[], &[]);
        self.kernel
            .run(&self.uniforms, Points { size, time, age }, out);
    }

    /// Writes the rule at each size, by the evaluator.
    pub fn run_evaluator(&self, sizes: &[f64], out: &mut [f64]) {
        for (&size, out) in sizes.iter().zip(out.chunks_mut(1)) {
            let input = |input| match input {
                Input::Trait(index) => self.uniforms[index],
                Input::Value(index) => self.uniforms[MAX_TRAITS + index],
                _ => size,
            };
            self.tape.evaluate(&input, out);
        }
    }
}
