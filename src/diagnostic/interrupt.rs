//! Stopping a long computation, and hearing how far it has come. Long loops call [`check`].

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Error, Result, codes};

/// As much as a program's main thread has.
pub const STACK_BYTES: usize = 8 << 20;

/// Ctrl-C, which stops every thread that has no supervisor.
static REQUESTED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static SUPERVISOR: OnceCell<Arc<Supervisor>> = const { OnceCell::new() };
}

pub fn request() {
    REQUESTED.store(true, Relaxed);
}

pub fn clear() {
    REQUESTED.store(false, Relaxed);
}

pub fn check() -> Result<()> {
    let message = match SUPERVISOR.with(|own| own.get().map(|own| own.is_stopped())) {
        Some(true) => "stopped before its end",
        None if REQUESTED.load(Relaxed) => "stopped by Ctrl-C",
        _ => return Ok(()),
    };
    let help = "nothing was changed; enter it again to run it to its end";
    Err(Error::new(&codes::INTERRUPTED, message, help))
}

/// This thread's supervisor, if it has one.
pub fn supervisor() -> Option<Arc<Supervisor>> {
    SUPERVISOR.with(|own| own.get().cloned())
}

/// Stops the jobs of one session, and no other's. Jobs are numbered as they are asked for, so that
/// a stop which comes before its job has begun is not lost, and one which comes after it does no harm.
pub struct Supervisor {
    asked: AtomicU64,
    running: AtomicU64,
    stopped: AtomicU64,
    /// Hears how many parts of a job are done, and of how many.
    pub on_progress: Box<dyn Fn(u64, u64) + Send + Sync>,
}

impl Supervisor {
    /// With the threads that it supervises.
    pub fn start(
        on_progress: impl Fn(u64, u64) + Send + Sync + 'static,
    ) -> Result<(Arc<Self>, ThreadPool)> {
        let supervisor = Arc::new(Self {
            asked: 0.into(),
            running: 0.into(),
            stopped: 0.into(),
            on_progress: Box::new(on_progress),
        });
        let shared = supervisor.clone();
        let threads = ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads())
            .stack_size(STACK_BYTES)
            .start_handler(move |_| SUPERVISOR.with(|own| drop(own.set(shared.clone()))))
            .build()
            .map_err(|fault| {
                let message = format!("cannot start the threads: {fault}");
                Error::new(&codes::OVER_LIMIT, message, "close some sessions")
            })?;
        Ok((supervisor, threads))
    }

    /// The number of a new job.
    pub fn ask(&self) -> u64 {
        self.asked.fetch_add(1, Relaxed) + 1
    }

    pub fn begin(&self, job: u64) {
        self.running.store(job, Relaxed);
    }

    /// Stops every job that has been asked for.
    pub fn stop(&self) {
        self.stopped.fetch_max(self.asked.load(Relaxed), Relaxed);
    }

    fn is_stopped(&self) -> bool {
        self.running.load(Relaxed) <= self.stopped.load(Relaxed)
    }
}
