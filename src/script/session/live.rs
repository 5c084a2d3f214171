//! A script that is run again at each edit. A statement runs only if its text, a name that it
//! mentions, a file that it reads or one of its sliders has changed. This is memoisation with
//! verifying traces (Mokhov, Mitchell and Peyton Jones, 2018).
//!
//! Each run defines its names in a new file of one lasting table. So a function that is reused
//! still finds what it mentions where that was first defined.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::take;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::IndexMap;

use super::{Run, Session, Sink};
use crate::diagnostic::{Error, Note, Result, Source, Span, codes, interrupt};
use crate::script::files::{Bytes, Uses, identity};
use crate::script::globals::Global;
use crate::script::{Moved, Slider, Value, limits};
use crate::sync::locked;
use crate::syntax::{self, Statement, StatementKind};

/// The last few results that took this long outlive their statements, since an edit is often undone.
const SLOW: Duration = Duration::from_millis(200);
const SLOW_RESULTS_KEPT: usize = 8;

/// One run of one statement: all that it depended on, and all that came of it.
pub struct Trace {
    pub id: u64,
    /// The statement, in the text that it was first run from.
    pub span: Span,
    /// What defined each name that it mentions; 0 for the library.
    inputs: Vec<u64>,
    files: Uses,
    pub sliders: Vec<Slider>,
    defined: Vec<Global>,
    pub shown: Option<Value>,
    pub notes: Vec<Note>,
    pub error: Option<Error>,
    pub time: Duration,
}

pub enum Step<'a> {
    /// It is about to run. The number stays the same while its text and the names that it mentions do.
    Begins(u64),
    /// It has run, now or before.
    Ran(&'a Arc<Trace>),
    /// It was left out as asked, by this number.
    Skipped(u64),
    /// It needs a name whose definition failed or was skipped.
    Waits(&'a str),
}

#[derive(Default)]
pub struct LiveScript {
    session: Session,
    /// With the positions among the globals that hold what each defined. Inputs come first.
    traces: IndexMap<u64, (Arc<Trace>, Vec<Range<usize>>)>,
    /// The traces of the last run, each with the place that its statement has now.
    current: Vec<(u64, Span)>,
    /// Those of the last run that reached its end.
    last_whole: Vec<u64>,
    slow: VecDeque<u64>,
    last_id: u64,
}

impl LiveScript {
    /// Runs every statement that can run, and tells of each. It fails only if the script cannot be
    /// parsed, or is interrupted.
    pub fn run(
        &mut self,
        source: &Arc<Source>,
        moved: Vec<Moved>,
        skipped: &HashSet<u64>,
        tell: &mut dyn FnMut(&Self, &Span, Step),
    ) -> Result<()> {
        let statements = syntax::parse(source)?;
        if self.session.world.globals.count() > limits::DEFINITIONS / 2 {
            self.forget();
        }
        let world = &mut self.session.world;
        world.sliders.get_or_insert_default().moved = moved;
        (world.files.holds_back, world.files.earlier) = (true, Uses::default());
        self.current.clear();
        let outcome = self.run_statements(&statements, skipped, tell);
        if outcome.is_ok() {
            self.last_whole = self.current.iter().map(|(id, _)| *id).collect();
        }
        self.sweep();
        outcome
    }

    /// The files that stand in front of those on the disk.
    pub fn given(&mut self) -> &mut BTreeMap<PathBuf, Bytes> {
        &mut self.session.world.files.given
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    /// What the last run did with files.
    pub fn files(&self) -> &Uses {
        &self.session.world.files.earlier
    }

    pub fn shown(&self, id: u64) -> Option<&Value> {
        self.traces.get(&id)?.0.shown.as_ref()
    }

    /// Where a place in a statement that was reused lies in the script as it is now.
    pub fn relocated(&self, place: &Span) -> Span {
        let moved = self.current.iter().rev().find_map(|(id, now)| {
            let then = &self.traces.get(id)?.0.span;
            let is_within = Arc::ptr_eq(&then.source, &place.source)
                && (then.start..=then.end).contains(&place.start);
            is_within.then(|| Span {
                source: now.source.clone(),
                start: place.start - then.start + now.start,
                end: place.end - then.start + now.start,
            })
        });
        moved.unwrap_or_else(|| place.clone())
    }

    /// Makes the next run start from nothing.
    pub fn forget(&mut self) {
        let given = take(self.given());
        *self = Self {
            last_id: self.last_id,
            ..Self::default()
        };
        *self.given() = given;
    }

    fn run_statements(
        &mut self,
        statements: &[Statement],
        skipped: &HashSet<u64>,
        tell: &mut dyn FnMut(&Self, &Span, Step),
    ) -> Result<()> {
        let file = self.session.new_file();
        // The trace that defined each name, or `None` if it has no value.
        let mut names: HashMap<Arc<str>, Option<u64>> = HashMap::new();
        for statement in statements {
            interrupt::check()?;
            let (span, mentions) = (&statement.span, statement.mentions());
            let inputs = mentions
                .iter()
                .map(|name| names.get(name.as_str()).map_or(Ok(0), |id| id.ok_or(name)));
            let trace = match inputs.collect::<std::result::Result<Vec<u64>, &String>>() {
                Err(name) => {
                    tell(self, span, Step::Waits(name));
                    None
                }
                Ok(inputs) => self.step(statement, inputs, file, skipped, tell)?,
            };
            match (trace.filter(|trace| trace.error.is_none()), &statement.kind) {
                (Some(trace), _) => {
                    let defined = trace.defined.iter();
                    names.extend(defined.map(|global| (global.name.clone(), Some(trace.id))));
                }
                // Nobody knows which names it would have defined.
                (None, StatementKind::Use(_)) => break,
                (None, _) => names.extend(statement.name().map(|name| (name.text.clone(), None))),
            }
        }
        Ok(())
    }

    fn step(
        &mut self,
        statement: &Statement,
        inputs: Vec<u64>,
        file: usize,
        skipped: &HashSet<u64>,
        tell: &mut dyn FnMut(&Self, &Span, Step),
    ) -> Result<Option<Arc<Trace>>> {
        let (span, since) = (&statement.span, self.session.world.globals.count());
        let mut hasher = DefaultHasher::new();
        (span.text(), &inputs).hash(&mut hasher);
        // JavaScript holds whole numbers of up to 53 bits.
        let key = hasher.finish() >> 11;
        let trace = match self.still_true(span, &inputs) {
            Some(trace) => {
                for Global { name, value, .. } in trace.defined.iter().cloned() {
                    self.session.world.globals.define(file, name, value);
                }
                trace
            }
            None if skipped.contains(&key) => {
                tell(self, span, Step::Skipped(key));
                return Ok(None);
            }
            None => {
                tell(self, span, Step::Begins(key));
                self.trace(statement, inputs, file)?
            }
        };
        let world = &mut self.session.world;
        world.files.earlier.add(&trace.files);
        let entry = self.traces.entry(trace.id);
        let positions = &mut entry.or_insert_with(|| (trace.clone(), Vec::new())).1;
        positions.extend(Some(since..world.globals.count()).filter(|all| !all.is_empty()));
        self.current.push((trace.id, span.clone()));
        tell(self, span, Step::Ran(&trace));
        Ok(Some(trace))
    }

    /// An earlier run of this statement, all of whose inputs are as they were.
    fn still_true(&self, span: &Span, inputs: &[u64]) -> Option<Arc<Trace>> {
        let world = &self.session.world;
        let is_unmoved = |slider: &Slider| world.sliders.iter().all(|all| all.is_unmoved(slider));
        let is_true = |trace: &&Arc<Trace>| {
            trace.span.text() == span.text()
                && trace.inputs == inputs
                && trace.span.source.folder == span.source.folder
                && trace.sliders.iter().all(is_unmoved)
                && world.files.are_as(&trace.files)
                // A refusal to overwrite depends on what other statements have read.
                && !(trace.error.as_ref()).is_some_and(|error| error.is(&codes::CANNOT_SAVE))
        };
        let traces = self.traces.values().map(|(trace, _)| trace);
        traces.rev().find(is_true).cloned()
    }

    fn trace(
        &mut self,
        statement: &Statement,
        inputs: Vec<u64>,
        file: usize,
    ) -> Result<Arc<Trace>> {
        let (span, since) = (&statement.span, self.session.snapshot());
        let (mut heard, start) = (Heard::default(), Instant::now());
        let mut run = Run {
            session: &mut self.session,
            sink: &mut heard,
            main: file,
            loading: vec![identity(Path::new(&span.source.name))],
            loaded: HashMap::new(),
            said: Vec::new(),
        };
        let error = run.statement(statement, file, span).err();
        let world = &self.session.world;
        let files = take(&mut *locked(&world.files.uses));
        let sliders = world.sliders.iter();
        let sliders = Vec::from_iter(sliders.flat_map(|all| take(&mut *locked(&all.declared))));
        // Whatever a stopped statement gave, it is not kept: a part that was cut short may have been passed over.
        let stopped = interrupt::check();
        if error.is_some() || stopped.is_err() {
            self.session.restore(since);
        }
        stopped?;
        self.last_id += 1;
        let time = start.elapsed();
        self.slow.extend((time > SLOW).then_some(self.last_id));
        let defined = self.session.world.globals.made_since(since.0, file);
        Ok(Arc::new(Trace {
            id: self.last_id,
            span: span.clone(),
            inputs,
            files,
            sliders,
            defined: defined.cloned().collect(),
            shown: heard.shown,
            notes: heard.notes,
            error,
            time,
        }))
    }

    /// Frees the traces that no run is likely to want again.
    fn sweep(&mut self) {
        let current = self.current.iter().map(|(id, _)| id);
        let mut live: HashSet<u64> = current.chain(&self.last_whole).copied().collect();
        let mut spare = Vec::from_iter(self.slow.iter().copied().filter(|id| !live.contains(id)));
        spare.truncate(spare.len().saturating_sub(SLOW_RESULTS_KEPT));
        self.slow.retain(|id| !spare.contains(id));
        live.extend(&self.slow);
        for (trace, _) in self.traces.values().rev() {
            if live.contains(&trace.id) {
                live.extend(&trace.inputs);
            }
        }
        let globals = &mut self.session.world.globals;
        self.traces.retain(|id, (_, positions)| {
            if !live.contains(id) {
                positions.drain(..).for_each(|all| globals.free(all));
            }
            live.contains(id)
        });
    }
}

#[derive(Default)]
struct Heard {
    shown: Option<Value>,
    notes: Vec<Note>,
}

impl Sink for Heard {
    fn show(&mut self, value: &Value, _: &Span, _: &Session) -> Result<()> {
        self.shown = Some(value.clone());
        Ok(())
    }

    fn note(&mut self, note: &Note, _: &Span) {
        self.notes.push(note.clone());
    }
}
