//! The names that scripts define at their top level.
//!
//! Definitions are only ever added, so a count of them is a snapshot. A function remembers the
//! count at which it was defined, and that is all that lexical scope needs: it cannot see itself or
//! anything later. Undoing an entry is cutting the list back. A definition that a later one hides
//! keeps its place, but its value is freed unless a function or a model mentions it.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::scope::Scope;
use super::{Value, builtins, library};
use crate::diagnostic::{Error, Result, codes};

#[derive(Clone)]
pub struct Global {
    pub name: Arc<str>,
    /// `None` if `sfm check` passed over the definition, or if nothing can reach it any more.
    pub value: Option<Value>,
    file: usize,
    /// Whether a function or a model mentions it, and so may look it up after it is hidden.
    is_captured: bool,
}

#[derive(Default)]
pub struct Globals {
    all: Vec<Global>,
    /// The positions in `all` at which each name is defined, ascending.
    positions: HashMap<Arc<str>, Vec<usize>>,
}

impl Globals {
    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn scope(&self, file: usize) -> Scope {
        let count = self.count();
        Scope { file, count }
    }

    pub fn define(&mut self, file: usize, name: Arc<str>, value: Option<Value>) {
        self.positions
            .entry(name.clone())
            .or_default()
            .push(self.all.len());
        self.all.push(Global {
            name,
            value,
            file,
            is_captured: false,
        });
    }

    /// Defines in the file `into` all that is visible in `scope`.
    pub fn import(&mut self, scope: Scope, into: usize) {
        for global in self.visible(scope).cloned().collect::<Vec<_>>() {
            self.define(into, global.name, global.value);
        }
    }

    pub fn truncate(&mut self, count: usize) {
        for global in self.all.drain(count.min(self.all.len())..) {
            self.positions.entry(global.name).or_default().pop();
        }
    }

    /// Keeps the value that `name` has in `scope`, whatever hides it later.
    pub fn capture(&mut self, scope: Scope, name: &str) {
        if let Some(at) = self.position(scope, name) {
            self.all[at].is_captured = true;
        }
    }

    /// Frees what the definitions from position `since` on have hidden. Values before position
    /// `kept` stay, because undoing may bring them back.
    pub fn free_hidden(&mut self, since: usize, kept: usize) {
        for count in since..self.count() {
            let Global { name, file, .. } = &self.all[count];
            let hidden = self.position(Scope { file: *file, count }, name);
            if let Some(at) = hidden.filter(|&at| at >= kept && !self.all[at].is_captured) {
                self.all[at].value = None;
            }
        }
    }

    /// Frees the values at these positions, which nothing can reach any more.
    pub fn free(&mut self, positions: Range<usize>) {
        for global in &mut self.all[positions] {
            global.value = None;
        }
    }

    /// Forgets the definitions from position `since` on, but for those that a function or a model
    /// may yet look up. Their files must not be added to again.
    pub fn discard(&mut self, since: usize) {
        let mut end = since;
        for (at, global) in self.all.iter_mut().enumerate().skip(since) {
            match global.is_captured {
                true => end = at + 1,
                false => global.value = None,
            }
        }
        self.truncate(end);
    }

    /// What `file` has defined from position `since` on.
    pub fn made_since(&self, since: usize, file: usize) -> impl Iterator<Item = &Global> {
        let later = self.all[since..].iter();
        later.filter(move |global| global.file == file)
    }

    /// The script's own definition of `name`.
    pub fn own(&self, scope: Scope, name: &str) -> Option<&Global> {
        self.position(scope, name).map(|at| &self.all[at])
    }

    fn position(&self, scope: Scope, name: &str) -> Option<usize> {
        let positions = self.positions.get(name)?;
        let earlier = &positions[..positions.partition_point(|&at| at < scope.count)];
        let mut latest_first = earlier.iter().copied().rev();
        latest_first.find(|&at| self.all[at].file == scope.file)
    }

    /// The script's definition of `name`, or else the library's.
    pub fn lookup(&self, scope: Scope, name: &str) -> Option<Result<Value>> {
        match self.own(scope, name) {
            Some(global) => Some(global.value.clone().ok_or_else(not_computed)),
            None => builtins::lookup(name)
                .map(Ok)
                .or_else(|| library::lookup(name)),
        }
    }

    /// The definitions in reach that no later one hides, oldest first.
    pub fn visible(&self, scope: Scope) -> impl Iterator<Item = &Global> {
        let is_latest = move |global: &&Global| {
            self.own(scope, &global.name)
                .is_some_and(|latest| std::ptr::eq(latest, *global))
        };
        self.all.iter().take(scope.count).filter(is_latest)
    }
}

pub fn not_computed() -> Error {
    Error::new(
        &codes::NOT_COMPUTED,
        "this needs a result that `sfm check` does not compute",
        "run the script",
    )
}
