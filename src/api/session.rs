//! A session that lasts, as Python's and R's do.

use std::sync::Arc;

use rayon::ThreadPool;

use super::Value;
use super::running::{Output, Shown, TEXT_NAME};
use crate::diagnostic::Error;
use crate::diagnostic::interrupt::Supervisor;
use crate::script::{self, sources};

/// Runs one piece of code after another, and keeps what each defines.
///
/// ```
/// use sfm::{Session, Value};
///
/// let mut session = Session::new()?;
/// let sizes = Value::Numbers(vec![41.0, f64::NAN, 58.0]);
/// session.put("rows", Value::Table(vec![("size".into(), sizes)]))?;
/// session.run("let absent = sum(is_missing(rows.size))")?;
/// assert_eq!(session.get("absent")?.value(), Some(Value::Number(1.0)));
/// # Ok::<(), sfm::Error>(())
/// ```
pub struct Session {
    session: script::Session,
    supervisor: Arc<Supervisor>,
    threads: ThreadPool,
}

impl Session {
    /// A session with threads of its own, as many as rayon's current pool has.
    pub fn new() -> Result<Self, Error> {
        let (supervisor, threads) = Supervisor::start(|_, _| ())?;
        Ok(Self {
            session: script::Session::default(),
            supervisor,
            threads,
        })
    }

    /// Runs code, whose paths are relative to the working folder. If it fails, it defines nothing.
    pub fn run(&mut self, code: &str) -> Result<Output, Error> {
        let source = sources::typed(TEXT_NAME, code);
        self.supervisor.begin(self.supervisor.ask());
        self.threads
            .install(|| Output::of(&mut self.session, &source))
    }

    /// Defines a name, as `let` does.
    pub fn put(&mut self, name: &str, value: Value) -> Result<(), Error> {
        self.session.put(name, value.into_script()?)
    }

    /// The value of a name.
    pub fn get(&self, name: &str) -> Result<Shown, Error> {
        self.session.get(name).map(Shown)
    }

    /// A way for another thread to stop a [`run`](Self::run).
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.supervisor.clone())
    }
}

/// Stops one session's work, and no other's.
#[derive(Clone)]
pub struct Interrupter(Arc<Supervisor>);

impl Interrupter {
    /// Ends the run under way, if there is one, with the error `interrupted`.
    pub fn interrupt(&self) {
        self.0.stop();
    }
}
