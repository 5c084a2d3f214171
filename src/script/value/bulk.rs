//! The memory that values take, and its limits.

use super::Value;
use crate::diagnostic::Result;
use crate::script::limits;

/// How big a value is when written out. Sharing lets a few lines build one of any size, and every
/// walk over a value relies on this being bounded.
#[derive(Clone, Copy)]
pub struct Bulk {
    pub words: usize,
    pub(super) depth: usize,
}

impl Bulk {
    pub(super) const CONTAINER: Self = Self {
        words: 24,
        depth: 1,
    };
    pub(super) const WORDS_PER_ITEM: usize = size_of::<Value>() / 8;

    pub(super) fn flat(length: usize) -> Self {
        let words = Self::CONTAINER.words + length;
        Self { words, depth: 1 }
    }

    pub(super) fn with(self, item: &Value) -> Self {
        let inner = item.bulk();
        Self {
            words: self
                .words
                .saturating_add(inner.words + Self::WORDS_PER_ITEM),
            depth: self.depth.max(inner.depth + 1),
        }
    }

    pub fn check(self) -> Result<()> {
        let message = if self.depth > limits::VALUE_DEPTH {
            format!(
                "lists and records are nested more than {} deep",
                limits::VALUE_DEPTH
            )
        } else if self.words > limits::VALUE_WORDS {
            format!(
                "this value would take more than {} MB",
                limits::VALUE_WORDS * 8 / 1_000_000
            )
        } else {
            return Ok(());
        };
        Err(limits::exceeded(
            message,
            "keep only the parts that you need, or work on one at a time",
        ))
    }
}

/// Counts the memory of values that wait for others to be worked out.
#[derive(Default)]
pub struct Held(usize);

impl Held {
    pub fn keep(&mut self, value: Value) -> Result<Value> {
        self.0 += value.bulk().words;
        if self.0 <= limits::HELD_WORDS {
            return Ok(value);
        }
        let message = format!(
            "the parts of this would take more than {} MB",
            limits::HELD_WORDS * 8 / 1_000_000
        );
        Err(limits::exceeded(
            message,
            "split it into steps, each with fewer long lists",
        ))
    }
}
