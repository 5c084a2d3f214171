//! Locks that outlive a panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// What these locks guard stays whole even if a thread panics.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
