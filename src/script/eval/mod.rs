//! The evaluator. The same code runs a script on numbers and traces a model's rules on symbols.

mod access;
mod along;
mod calls;
mod choice;
mod elementwise;
mod expressions;
mod keyed;
mod operators;
mod range;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

pub use along::Along;
pub use calls::{Argument, not_a_function};
pub use choice::{is_condition, refuse_undefined};
pub use elementwise::{Operation, common_length, not_numeric};

use super::files::Files;
use super::globals::Globals;
use super::models::{Members, Sliders};
use super::scope::Scope;
use super::value::Symbol;
use super::{Value, limits};
use crate::diagnostic::{Error, Level, Note, Result, Span, Topic, codes, interrupt};
use crate::graph::{Graph, Input};
use crate::model::KeyUse;
use crate::sync::locked;

/// How much work passes between looks at Ctrl-C.
const WORK_BETWEEN_CHECKS: u64 = 1 << 14;
/// Items of a flat list that cost about as much as one step of evaluation.
const ITEMS_PER_STEP: usize = 4;
/// Steps that adding to the graph costs.
const TRACING_STEPS: u64 = 8;
const MOST_NOTES: usize = 100;
/// The stack kept free for a built-in, and the size of each new segment.
const STACK_RESERVE: usize = 512 << 10;
const STACK_SEGMENT: usize = 8 << 20;

/// What all the entries of a session share.
#[derive(Default)]
pub(super) struct World {
    pub globals: Globals,
    /// True under `sfm check`, where only the basic built-ins run.
    pub only_checking: bool,
    pub files: Files,
    /// Where the lab's sliders stand.
    pub sliders: Option<Sliders>,
}

/// The work and the notes of one statement, or of one replicate of a study.
#[derive(Default)]
pub(super) struct Task {
    work: AtomicU64,
    notes: Mutex<Vec<Note>>,
}

impl Task {
    pub fn into_notes(self) -> Vec<Note> {
        std::mem::take(&mut locked(&self.notes))
    }
}

/// The state of an evaluation. Each level makes its own copy, so threads can share one.
#[derive(Clone, Copy)]
pub struct Interpreter<'a> {
    pub(super) world: &'a World,
    task: &'a Task,
    /// The innermost expression of the user's own text.
    site: &'a Span,
    caller: Option<&'a calls::Frame<'a>>,
    depth: usize,
    /// Within a branch that only some items choose, where a NaN may yet prove harmless.
    speculating: bool,
    /// Within one of many replicates.
    is_apart: bool,
    /// The graph that symbols belong to, while a rule is traced.
    graph: Option<&'a Mutex<Graph>>,
    /// What the rules of the model being traced do with its `const`s as keys.
    key_uses: Option<&'a Mutex<Vec<(Input, KeyUse)>>>,
    /// The model whose declaration is being worked out, if any.
    pub(super) within: Option<&'a Members>,
    /// The seed of the replicate of a study that is being run.
    pub(super) replicate: Option<u64>,
}

/// The names that an expression can see.
#[derive(Clone, Copy)]
pub(super) struct Env<'a> {
    pub scope: Scope,
    /// The model around the expression, and the declaration that it is part of.
    pub model: Option<(&'a Arc<Members>, &'a Span)>,
    locals: Option<&'a Locals<'a>>,
}

struct Locals<'a> {
    bindings: &'a [(&'a str, Value)],
    outer: Option<&'a Locals<'a>>,
}

impl<'a> Env<'a> {
    pub fn new(scope: Scope, model: Option<(&'a Arc<Members>, &'a Span)>) -> Self {
        Self {
            scope,
            model,
            locals: None,
        }
    }

    pub fn with<T>(&self, bindings: &[(&str, Value)], then: impl FnOnce(&Env) -> T) -> T {
        let locals = Locals {
            bindings,
            outer: self.locals,
        };
        then(&Env {
            locals: Some(&locals),
            ..*self
        })
    }

    fn local(&self, name: &str) -> Option<&Value> {
        let frames = std::iter::successors(self.locals, |locals| locals.outer);
        let mut bindings = frames.flat_map(|locals| locals.bindings);
        bindings
            .find(|(local, _)| *local == name)
            .map(|(_, value)| value)
    }
}

impl<'a> Interpreter<'a> {
    pub(super) fn new(world: &'a World, task: &'a Task, site: &'a Span) -> Self {
        Self {
            world,
            task,
            site,
            caller: None,
            depth: 0,
            speculating: false,
            is_apart: false,
            graph: None,
            key_uses: None,
            within: None,
            replicate: None,
        }
    }

    /// The place in the user's script that is being evaluated.
    pub fn site(&self) -> &'a Span {
        self.site
    }

    /// Tells the user something when the statement ends. Repeats are dropped.
    pub fn note(&self, note: Note) {
        let mut notes = locked(&self.task.notes);
        let has_room = notes.len() < MOST_NOTES
            || note.level == Level::Warning && notes.len() < 2 * MOST_NOTES;
        if has_room && !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// One field of what `call` gives, without the notes on its other fields, which nobody will see.
    fn only_field(&self, call: impl FnOnce() -> Result<Value>, name: &str) -> Result<Value> {
        let earlier = locked(&self.task.notes).len();
        let value = call()?;
        if let Value::Record(record) = &value {
            let is_unseen = |note: &mut Note| matches!(note.topic, Topic::Field(other) if other != name && record.get(other).is_some());
            locked(&self.task.notes)
                .extract_if(earlier.., is_unseen)
                .for_each(drop);
        }
        self.field(&value, name)
    }

    /// Runs one of many replicates, on any thread: with its own limit on work, and its notes dropped.
    pub fn apart<T>(&self, run: impl FnOnce(&Interpreter) -> T) -> T {
        run(&Interpreter {
            task: &Task::default(),
            is_apart: true,
            ..*self
        })
    }

    pub fn is_apart(&self) -> bool {
        self.is_apart
    }

    /// Counts work against the statement's limit, and stops at Ctrl-C.
    pub(super) fn spend(&self, steps: u64) -> Result<()> {
        // Threads that share a task may lose some of each other's counts, which does no harm.
        let before = self.task.work.load(Ordering::Relaxed);
        let after = before + steps;
        self.task.work.store(after, Ordering::Relaxed);
        if after > limits::WORK {
            let message = format!("this takes more than {} steps to work out", limits::WORK);
            let help = "look for functions that each call the one before several times, or loops within loops; \
                        arithmetic on whole lists is much cheaper than `for`";
            return Err(limits::exceeded(message, help));
        }
        if before / WORK_BETWEEN_CHECKS != after / WORK_BETWEEN_CHECKS {
            interrupt::check()?;
        }
        Ok(())
    }

    pub(super) fn spend_on_items(&self, count: usize) -> Result<()> {
        self.spend((count / ITEMS_PER_STEP) as u64)
    }

    /// Goes one level deeper, on a stack with room for it.
    fn nested<T>(&self, site: &Span, run: impl FnOnce(&Interpreter) -> Result<T>) -> Result<T> {
        if self.depth >= limits::EVALUATION_DEPTH {
            let message = format!(
                "calls and expressions are nested more than {} deep",
                limits::EVALUATION_DEPTH
            );
            return Err(limits::exceeded(
                message,
                "use a list, with `for` or `sum`, in place of a long chain",
            ));
        }
        let inner = Interpreter {
            site,
            depth: self.depth + 1,
            ..*self
        };
        stacker::maybe_grow(STACK_RESERVE, STACK_SEGMENT, || run(&inner))
    }

    /// The same evaluation, where arithmetic with no answer is an error at once.
    pub(super) fn strict(&self) -> Self {
        Self {
            speculating: false,
            ..*self
        }
    }

    pub(super) fn tracing_into<'b>(&self, graph: &'b Mutex<Graph>) -> Interpreter<'b>
    where
        'a: 'b,
    {
        Interpreter {
            graph: Some(graph),
            ..*self
        }
    }

    pub(super) fn noting_keys<'b>(&self, uses: &'b Mutex<Vec<(Input, KeyUse)>>) -> Interpreter<'b>
    where
        'a: 'b,
    {
        Interpreter {
            key_uses: Some(uses),
            ..*self
        }
    }

    /// The same evaluation, within the replicate of a study that has this seed.
    pub fn in_replicate(&self, seed: u64) -> Self {
        Self {
            replicate: Some(seed),
            ..*self
        }
    }

    pub fn is_tracing(&self) -> bool {
        self.graph.is_some()
    }

    pub(super) fn symbol(&self, input: Input) -> Result<Value> {
        let node = self.build(|graph| graph.input(input))?;
        Ok(Value::Symbol(Symbol {
            node,
            is_truth: false,
        }))
    }

    /// Adds to the graph of the rule that is being traced.
    pub(super) fn build<T>(&self, add: impl FnOnce(&mut Graph) -> T) -> Result<T> {
        let mut graph = locked(self.graph.ok_or_else(|| not_a_formula("this"))?);
        let built = add(&mut graph);
        if graph.len() > limits::FORMULA_NODES {
            let message = format!(
                "written out in full, this formula has more than {} operations",
                limits::FORMULA_NODES
            );
            return Err(limits::exceeded(
                message,
                "shorten its lists, or simplify the functions that it calls",
            ));
        }
        self.spend(TRACING_STEPS)?;
        Ok(built)
    }
}

/// `what` depends on something that has no value while a rule is traced.
pub(super) fn not_a_formula(what: &str) -> Error {
    Error::new(
        &codes::NOT_A_FORMULA,
        format!(
            "in a rule, {what} cannot depend on size, time, traits, or the model's `param`s and `const`s"
        ),
        "write the rule with arithmetic, `if` and `interp`, or work this part out above the model with `let`",
    )
}
