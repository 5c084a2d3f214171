//! The session protocol of docs/protocol.md: JSON messages to a lasting session, over any transport.

mod engine;
mod events;
mod live;
mod request;
mod values;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::json;

use crate::diagnostic::interrupt::{self, Supervisor};
use crate::diagnostic::{Error, Result, codes};
use crate::script::files::BETWEEN_LOOKS;
use engine::Engine;
pub use events::{Outbox, Reply};
pub use request::{Request, bad_request};
pub use values::to_base64;

/// It changes only if a client of the last one could not go on working.
const PROTOCOL: u32 = 1;
const BETWEEN_PROGRESS: Duration = Duration::from_millis(100);

/// One client's session, on threads of its own. Dropping it stops whatever it is doing.
pub struct Connection {
    jobs: Option<Sender<(u64, Request)>>,
    supervisor: Arc<Supervisor>,
    /// Nothing is sent on it, but it closes when the engine ends.
    ended: Receiver<()>,
}

impl Connection {
    pub fn open(outbox: Outbox) -> Result<Self> {
        let version = env!("CARGO_PKG_VERSION");
        outbox(&json!({ "type": "hello", "protocol": PROTOCOL, "version": version }));
        let running = Arc::new(Mutex::new(None));
        let (supervisor, threads) = Supervisor::start({
            let running = running.clone();
            move |done, total| tell_progress(&running, done, total)
        })?;
        let ((jobs, queue), (alive, ended)) = (mpsc::channel(), mpsc::channel());
        let own = supervisor.clone();
        threads.spawn(move || {
            let _alive: Sender<()> = alive;
            work(&queue, &outbox, &own, &running);
        });
        Ok(Self {
            jobs: Some(jobs),
            supervisor,
            ended,
        })
    }

    /// Returns at once, so that an interrupt can follow.
    pub fn receive(&self, request: Request) {
        match &self.jobs {
            _ if request.op() == "interrupt" => self.supervisor.stop(),
            Some(jobs) => drop(jobs.send((self.supervisor.ask(), request))),
            None => {}
        }
    }

    /// Gives what has been asked for this long to finish.
    pub fn close(mut self, grace: Duration) {
        self.jobs = None;
        let _ = self.ended.recv_timeout(grace);
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.supervisor.stop();
    }
}

/// The request that is running, and when its client last heard of it.
type Running = Mutex<Option<(Reply, Instant)>>;

fn tell_progress(running: &Running, done: u64, total: u64) {
    if let Ok(Some((reply, told))) = running.lock().as_deref_mut()
        && told.elapsed() > BETWEEN_PROGRESS
    {
        *told = Instant::now();
        reply.send("progress", json!({ "done": done, "total": total }));
    }
}

fn work(
    queue: &Receiver<(u64, Request)>,
    outbox: &Outbox,
    supervisor: &Supervisor,
    running: &Running,
) {
    let mut engine = Engine::default();
    loop {
        let (job, request) = match queue.recv_timeout(BETWEEN_LOOKS) {
            Ok(next) => next,
            Err(RecvTimeoutError::Disconnected) => return,
            Err(RecvTimeoutError::Timeout) => {
                if engine.live.has_news() {
                    outbox(&json!({ "type": "changed" }));
                }
                continue;
            }
        };
        let reply = Reply::to(&request, outbox);
        supervisor.begin(job);
        if let Ok(mut running) = running.lock() {
            *running = Some((reply.clone(), Instant::now()));
        }
        let answer = || interrupt::check().and_then(|()| engine.answer(&request, &reply));
        // A client must get its answer, whatever happens.
        let outcome = catch_unwind(AssertUnwindSafe(answer)).unwrap_or_else(|_| {
            engine.live.script.forget();
            let help = "this is a fault in sfm: please report it, with the script";
            Err(Error::new(&codes::ENGINE_FAULT, "sfm went wrong", help))
        });
        reply.end(outcome);
    }
}
