//! Stopping a long computation at Ctrl-C. Long loops call [`check`].

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Error, Result, codes};

static REQUESTED: AtomicBool = AtomicBool::new(false);

pub fn request() {
    REQUESTED.store(true, Ordering::Relaxed);
}

pub fn clear() {
    REQUESTED.store(false, Ordering::Relaxed);
}

pub fn check() -> Result<()> {
    if REQUESTED.load(Ordering::Relaxed) {
        let help = "nothing was changed; enter it again to run it to its end";
        return Err(Error::new(&codes::INTERRUPTED, "stopped by Ctrl-C", help));
    }
    Ok(())
}
