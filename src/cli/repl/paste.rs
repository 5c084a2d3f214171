//! Tells pasted keys from typed ones by their pace, for terminals that do not mark a paste.
//!
//! The line editor reads ahead into a buffer of its own, so the system cannot be asked whether more
//! input is waiting.

use crate::sync::locked;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustyline::{
    Cmd, ConditionalEventHandler, Event, EventContext, KeyCode, KeyEvent, Modifiers, RepeatCount,
};

/// Longer than it takes to draw a key, and shorter than the gap between repeats of one held down.
const SHORTEST_PAUSE: Duration = Duration::from_millis(25);
const TAB: KeyEvent = KeyEvent(KeyCode::Tab, Modifiers::NONE);

/// Watches every key. Clones share one clock.
#[derive(Clone, Default)]
pub struct Pace(Arc<Mutex<Clock>>);

#[derive(Default)]
struct Clock {
    /// When the prompt or the latest key came.
    latest: Option<Instant>,
    /// Whether the entry's first key came with no pause, once it has come.
    began_at_once: Option<bool>,
}

impl Pace {
    /// Reads an entry, and says whether it was already waiting, as the later lines of a paste are.
    pub fn time<T>(&self, read: impl FnOnce() -> T) -> (T, bool) {
        self.with(|clock| {
            clock.latest = Some(Instant::now());
            clock.began_at_once = None;
        });
        let entry = read();
        // A dumb terminal gives whole lines and no keys, so there the line stands for its first key.
        self.with(Clock::tick);
        (entry, self.with(|clock| clock.began_at_once == Some(true)))
    }

    fn with<T>(&self, action: impl FnOnce(&mut Clock) -> T) -> T {
        action(&mut locked(&self.0))
    }
}

impl Clock {
    /// Notes a key, and says whether it came with no pause.
    fn tick(&mut self) -> bool {
        let previous = self.latest.replace(Instant::now());
        let is_at_once = previous.is_some_and(|time| time.elapsed() < SHORTEST_PAUSE);
        self.began_at_once.get_or_insert(is_at_once);
        is_at_once
    }
}

impl ConditionalEventHandler for Pace {
    fn handle(&self, event: &Event, _: RepeatCount, _: bool, _: &EventContext) -> Option<Cmd> {
        let is_pasted = self.with(Clock::tick);
        (is_pasted && event.get(0) == Some(&TAB)).then(|| Cmd::Insert(1, "\t".into()))
    }
}
