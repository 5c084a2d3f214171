//! A workspace that runs scripts and entries one after another.

pub mod live;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::eval::{Argument, Env, Task, World};
use super::files::{Bytes, Input, identity};
use super::scope::Scope;
use super::{Function, Interpreter, ModelValue, Value, limits, names, sources};
use crate::data;
use crate::diagnostic::{Error, Note, Result, Source, Span, Topic, codes};
use crate::sync::locked;
use crate::syntax::{self, Definition, Expr, Mention, Statement, StatementKind};

/// The file whose names the session itself sees. Each file that is `use`d gets another number.
const MAIN: usize = 0;

/// The name that an interactive session gives to the last value shown.
pub const LAST_VALUE: &str = "_";

/// Takes what a script shows and says, with the top-level statement that it came from.
pub trait Sink {
    /// Called as each top-level statement is about to run.
    fn begin(&mut self, _statement: &Span) {}

    fn show(&mut self, value: &Value, statement: &Span, session: &Session) -> Result<()>;

    fn note(&mut self, note: &Note, statement: &Span);
}

#[derive(Default)]
pub struct Session {
    pub(super) world: World,
    files_used: usize,
    keeps_last_value: bool,
}

/// A state of a session, to go back to.
#[derive(Clone, Copy)]
pub struct Snapshot(usize);

impl Session {
    /// A session that finds errors, but reads no data, solves nothing and shows nothing.
    pub fn for_checking() -> Self {
        let mut session = Self::default();
        session.world.only_checking = true;
        session
    }

    /// A session in which `_` is the last value shown.
    pub fn interactive() -> Self {
        Self {
            keeps_last_value: true,
            ..Self::default()
        }
    }

    /// Reads a script, and counts it among the inputs.
    pub fn open(&self, path: &Path) -> Result<Arc<Source>> {
        match self.world.files.open(path) {
            Some(held) => Ok(sources::at(path, &data::decode(&held, None)?)),
            None => sources::file(path),
        }
    }

    /// Every script and data file that has been asked for, found or not.
    pub fn inputs(&self) -> Vec<Input> {
        locked(&self.world.files.uses).inputs.clone()
    }

    pub fn has_input(&self, path: &Path) -> bool {
        let path = identity(path);
        let inputs = self.inputs();
        inputs.iter().any(|input| identity(&input.path) == path)
    }

    /// Runs a script or an entry. If it fails, it defines nothing.
    pub fn run(&mut self, source: &Arc<Source>, sink: &mut dyn Sink) -> Result<()> {
        self.run_statements(&syntax::parse(source)?, sink)
    }

    pub fn run_statements(&mut self, statements: &[Statement], sink: &mut dyn Sink) -> Result<()> {
        self.run_in(MAIN, statements, sink)
    }

    /// Runs a script that sees the session's names and these too, and whose own are then forgotten.
    pub fn run_apart(
        &mut self,
        source: &Arc<Source>,
        with: Vec<(String, Value)>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let (statements, file) = (syntax::parse(source)?, self.new_file());
        let globals = &mut self.world.globals;
        let since = globals.count();
        globals.import(globals.scope(MAIN), file);
        for (name, value) in with {
            globals.define(file, name.into(), Some(value));
        }
        let outcome = self.run_in(file, &statements, sink);
        self.world.globals.discard(since);
        outcome
    }

    fn new_file(&mut self) -> usize {
        self.files_used += 1;
        self.files_used
    }

    fn run_in(&mut self, main: usize, statements: &[Statement], sink: &mut dyn Sink) -> Result<()> {
        let before = self.snapshot();
        let loading = statements
            .first()
            .map(|first| identity(Path::new(&first.span.source.name)));
        let mut run = Run {
            session: self,
            sink,
            main,
            loading: Vec::from_iter(loading),
            loaded: HashMap::new(),
            said: Vec::new(),
        };
        let outcome = statements.iter().try_for_each(|statement| {
            run.sink.begin(&statement.span);
            let since = run.session.snapshot();
            run.statement(statement, main, &statement.span)?;
            run.session.world.globals.free_hidden(since.0, before.0);
            Ok(())
        });
        match outcome {
            Ok(()) => self.world.globals.free_hidden(before.0, 0),
            Err(_) => self.restore(before),
        }
        outcome
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.world.globals.count())
    }

    /// Forgets all that was defined after the snapshot. Values made since must not be used again.
    pub fn restore(&mut self, snapshot: Snapshot) {
        self.world.globals.truncate(snapshot.0);
    }

    pub fn define(&mut self, name: &str, value: Value) {
        self.world.globals.define(MAIN, name.into(), Some(value));
    }

    /// The same from outside any run, so that what the name meant before can be freed.
    pub fn put(&mut self, name: &str, value: Value) -> Result<()> {
        if !syntax::is_word(name) || syntax::RESERVED_WORDS.contains(&name) {
            let help = "start it with a letter, use only letters, digits and `_`, and avoid words such as `model` and `in`";
            let message = format!("`{name}` cannot be a name in sfm");
            return Err(Error::new(&codes::SYNTAX, message, help));
        }
        value.bulk().check()?;
        let since = self.snapshot();
        self.define(name, value);
        self.world.globals.free_hidden(since.0, 0);
        Ok(())
    }

    /// Defines `name` as `sfm check` defines what it does not compute: all that needs it is passed over.
    pub fn pass_over(&mut self, name: &str) {
        self.world.globals.define(MAIN, name.into(), None);
    }

    /// As [`Self::lookup`], with the error that a script would get.
    pub fn get(&self, name: &str) -> Result<Value> {
        let globals = &self.world.globals;
        let unknown = || names::unknown_name(name, &[], globals, globals.scope(MAIN));
        self.lookup(name).ok_or_else(unknown)
    }

    /// What `save` would write to a file with this ending, and its notes.
    pub fn encode(&self, value: &Value, ending: &str) -> Result<(Bytes, Vec<Note>)> {
        let path = format!("result.{ending}");
        let save = || self.call("save", [(None, value.clone()), (None, path.into())]);
        let (bytes, saved) = self.world.files.diverted(save);
        Ok((bytes, saved?.1))
    }

    /// What `read` would make of a file with this name and these bytes, and its notes.
    pub fn decode(name: &str, bytes: Bytes) -> Result<(Value, Vec<Note>)> {
        let mut session = Self::default();
        let path = identity(Path::new(name));
        session.world.files.given.insert(path, bytes);
        session.call("read", [(None, name.into())])
    }

    /// The value of a name, be it the script's or the library's.
    pub fn lookup(&self, name: &str) -> Option<Value> {
        self.world
            .globals
            .lookup(self.world.globals.scope(MAIN), name)?
            .ok()
    }

    /// `value.name`, if that can be worked out.
    pub fn field(&self, value: &Value, name: &str) -> Option<Value> {
        Interpreter::new(&self.world, &Task::default(), &unwritten(name))
            .field(value, name)
            .ok()
    }

    /// Calls a function from outside any script, and gives its result and its notes.
    pub fn call<'a>(
        &self,
        name: &str,
        arguments: impl IntoIterator<Item = (Option<&'a str>, Value)>,
    ) -> Result<(Value, Vec<Note>)> {
        let globals = &self.world.globals;
        let Some(Value::Function(function)) = self.lookup(name) else {
            return Err(names::unknown_name(name, &[], globals, globals.scope(MAIN)));
        };
        let span = None;
        let arguments = arguments
            .into_iter()
            .map(|(name, value)| Argument { name, value, span });
        let (task, site) = (Task::default(), unwritten(name));
        let value =
            Interpreter::new(&self.world, &task, &site).apply(&function, arguments.collect())?;
        Ok((value, task.into_notes()))
    }

    /// What the script has defined, oldest first.
    pub fn definitions(&self) -> impl Iterator<Item = (&str, &Value)> {
        let visible = self.world.globals.visible(self.world.globals.scope(MAIN));
        visible.filter_map(|global| Some((&*global.name, global.value.as_ref()?)))
    }

    /// Whether more lines could complete the text.
    pub fn is_incomplete(text: &str) -> bool {
        syntax::is_incomplete(&sources::typed("", text))
    }
}

/// One run of a script, with the files that it brings in.
struct Run<'a> {
    session: &'a mut Session,
    sink: &'a mut dyn Sink,
    /// The file whose results are shown.
    main: usize,
    /// The files being run, outermost first.
    loading: Vec<PathBuf>,
    /// A file runs once, however many others use it.
    loaded: HashMap<PathBuf, Scope>,
    /// The notes on models so far, which are not repeated.
    said: Vec<Note>,
}

impl Run<'_> {
    fn statement(&mut self, statement: &Statement, file: usize, top: &Span) -> Result<()> {
        let span = &statement.span;
        if looks_like_a_continuation(span) {
            let text = span.text();
            let warning = format!(
                "`{text}` stands alone; to subtract it from the line above, end that line with the `-`"
            );
            self.sink.note(&Note::warning(warning), top);
        }
        let scope = self.session.world.globals.scope(file);
        if let StatementKind::Define(definition) = &statement.kind
            && let Some(note) =
                names::outside_its_model(definition, &self.session.world.globals, scope)
        {
            self.sink.note(&note, top);
        }
        let (name, value) = match &statement.kind {
            StatementKind::Use(path) => {
                return self
                    .import(&span.source.folder.join(&**path), file, top)
                    .map_err(|error| error.at(span));
            }
            StatementKind::Show(_) if file != self.main => return Ok(()),
            StatementKind::Show(expr) => {
                return match self
                    .compute(span, top, |interpreter| shown(expr, scope, interpreter))?
                {
                    None | Some(Value::Nothing) => Ok(()),
                    Some(_) if self.session.world.only_checking => Ok(()),
                    Some(value) => self.show(value, top),
                };
            }
            StatementKind::Define(definition) => (
                &definition.name,
                self.compute(span, top, |interpreter| {
                    defined(definition, scope, interpreter)
                })?,
            ),
            StatementKind::Model(block) => {
                let declare = |interpreter: &Interpreter| {
                    ModelValue::declare(block, scope, interpreter).map(Value::from)
                };
                (&block.name, self.compute(&block.name.span, top, declare)?)
            }
        };
        let globals = &mut self.session.world.globals;
        // Functions and models look names up when they are used, which may be long after.
        if !matches!(&statement.kind, StatementKind::Define(own) if own.parameters.is_none()) {
            statement.visit_mentions(&mut |mention| {
                globals.capture(scope, mention.name);
                Ok(())
            })?;
        }
        globals.define(file, name.text.clone(), value);
        Ok(())
    }

    fn show(&mut self, value: Value, top: &Span) -> Result<()> {
        self.sink.show(&value, top, self.session)?;
        if self.session.keeps_last_value {
            self.session.define(LAST_VALUE, value);
        }
        Ok(())
    }

    /// `None` if the value needs something that `sfm check` does not compute.
    fn compute(
        &mut self,
        site: &Span,
        top: &Span,
        run: impl FnOnce(&Interpreter) -> Result<Value>,
    ) -> Result<Option<Value>> {
        let task = Task::default();
        let outcome = run(&Interpreter::new(&self.session.world, &task, site));
        for note in task.into_notes() {
            if !self.said.contains(&note) {
                self.sink.note(&note, top);
                self.said
                    .extend((note.topic == Topic::Model).then_some(note));
            }
        }
        match outcome {
            Err(error) if error.is(&codes::NOT_COMPUTED) => Ok(None),
            outcome => outcome.map(Some).map_err(|error| error.at(site)),
        }
    }

    fn import(&mut self, path: &Path, into: usize, top: &Span) -> Result<()> {
        let identity = identity(path);
        let scope = match self.loaded.get(&identity) {
            Some(&scope) => scope,
            None => self.load(path, identity, top)?,
        };
        let globals = &mut self.session.world.globals;
        globals.import(scope, into);
        if globals.count() > limits::DEFINITIONS {
            let message = format!("this makes more than {} definitions", limits::DEFINITIONS);
            return Err(limits::exceeded(message, "`use` each file once"));
        }
        Ok(())
    }

    fn load(&mut self, path: &Path, identity: PathBuf, top: &Span) -> Result<Scope> {
        if let Some(first) = self.loading.iter().position(|loading| *loading == identity) {
            let circle = self.loading[first..].iter().chain([&identity]);
            let circle: Vec<_> = circle
                .map(|path| path.file_name().unwrap_or_default().to_string_lossy())
                .collect();
            let message = format!(
                "files use each other in a circle: {}",
                circle.join(" uses ")
            );
            return Err(Error::new(
                &codes::BAD_USE,
                message,
                "move what they share to a file of its own",
            ));
        }
        if self.loading.len() > limits::USE_DEPTH {
            let message = format!("files use each other more than {} deep", limits::USE_DEPTH);
            return Err(limits::exceeded(message, "`use` them all from one script"));
        }
        let statements = syntax::parse(&self.session.open(path)?)?;
        let file = self.session.new_file();
        self.loading.push(identity.clone());
        statements
            .iter()
            .try_for_each(|statement| self.statement(statement, file, top))?;
        self.loading.pop();
        let scope = self.session.world.globals.scope(file);
        self.loaded.insert(identity, scope);
        Ok(scope)
    }
}

/// A place for a name that no script holds.
fn unwritten(name: &str) -> Span {
    Span {
        source: sources::typed("", name),
        start: 0,
        end: name.len(),
    }
}

/// An indented line that starts with a minus sign is valid, but seldom meant to stand alone.
fn looks_like_a_continuation(statement: &Span) -> bool {
    let before = &statement.source.text[..statement.start];
    statement.text().starts_with(['-', '−'])
        && before.ends_with([' ', '\t'])
        && before.trim_end_matches([' ', '\t']).ends_with('\n')
}

fn shown(expr: &Expr, scope: Scope, interpreter: &Interpreter) -> Result<Value> {
    expr.visit_mentions(&mut |mention| {
        names::check(&mention, &[], &interpreter.world.globals, scope)
    })?;
    interpreter.eval(expr, &Env::new(scope, None))
}

fn defined(definition: &Arc<Definition>, scope: Scope, interpreter: &Interpreter) -> Result<Value> {
    let globals = &interpreter.world.globals;
    let is_function = definition.parameters.is_some();
    definition.visit_mentions(&mut |mention @ Mention { name, .. }| {
        if is_function && name == &*definition.name.text && globals.lookup(scope, name).is_none() {
            let message = format!("`{name}` calls itself, and sfm has no recursion");
            let help = "use a list instead, as in sum([f(i) for i in 1..n])";
            return Err(Error::new(&codes::RECURSION, message, help).at(mention.span));
        }
        names::check(&mention, &[], globals, scope)
    })?;
    match is_function {
        true => Ok(Value::Function(Function::defined(
            definition.clone(),
            scope,
        ))),
        false => interpreter.eval(&definition.body, &Env::new(scope, None)),
    }
}
