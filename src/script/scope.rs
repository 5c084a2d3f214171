//! Which definitions a place in a script can see.

/// The definitions in reach at some place: those of one file, up to a point.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Scope {
    pub(super) file: usize,
    pub(super) count: usize,
}

impl Scope {
    /// The library sees none of a script's names.
    pub const LIBRARY: Self = Self {
        file: usize::MAX,
        count: 0,
    };
}
