//! How finely the solvers work, and the check that it was fine enough.
//!
//! Steps along size and time control their own error. The mean over traits cannot, so a result is
//! worked out again more finely until it stops changing.

use std::cell::OnceCell;

use crate::diagnostic::{Note, Result, wording};

/// The SDs of a trait that hold all but 1e-10 of the animals, and all but 1e-7 of a weight that they triple.
pub const USUAL: f64 = 6.5;

/// No animal has a score beyond this. Its density there is still well inside a float's range.
pub const FARTHEST: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resolution {
    level: usize,
    /// The level of the innermost trait's panels. With several traits it stops rising early, or
    /// the finest levels would take minutes.
    inner_level: usize,
    /// How many levels finer the nodes at a cusp are.
    cusp_boost: usize,
    /// Following cohorts, how many more powers of 10 than usual to go into the tails of age and trait.
    depth: i32,
}

impl Resolution {
    /// Enough to find an optimum, though not to report one.
    pub const ROUGH: Self = Self {
        level: 0,
        inner_level: 0,
        cusp_boost: 0,
        depth: 0,
    };

    /// Enough for nearly every model.
    pub const STANDARD: Self = Self {
        level: 1,
        inner_level: 1,
        cusp_boost: 0,
        depth: 0,
    };

    /// Why a result may not stop changing.
    pub const UNSETTLED: &str = "a rule is too steep in size or in a trait to follow more exactly, or a trait lets a few animals hardly die, which `max_age` would mend";

    /// The next finer one, unless that would take too long with this many traits.
    pub fn finer(self, traits: usize) -> Option<Self> {
        let (finest, finest_inner) = [(4, 4), (6, 6), (5, 3), (3, 2)][traits];
        let level = self.level + 1;
        (level <= finest).then_some(Self {
            level,
            inner_level: level.min(finest_inner),
            ..self
        })
    }

    /// For moments of size, which swing within a cell and so need more nodes than its number does.
    pub(super) fn with_finer_cusps(self, cusp_boost: usize) -> Self {
        Self { cusp_boost, ..self }
    }

    /// One that goes far enough into the tails for `share` to be right relative to itself, if this
    /// does not and there is one.
    pub fn deep_enough_for(self, share: f64) -> Option<Self> {
        /// What is left out is seldom in the same cell, so it may be nearly as much as the share.
        const MARGIN: f64 = 10.0;
        /// A search is confirmed more finely, so it needs only some of the share.
        const ROUGH_MARGIN: f64 = 0.3;
        /// The density of a trait's farthest score is about this many powers of 10 down.
        const DEEPEST: i32 = 190;
        let margin = if self.is_rough() {
            ROUGH_MARGIN
        } else {
            MARGIN
        };
        let wanted = self
            .depth
            .saturating_add((margin * self.truncation() / share).log10().ceil() as i32);
        // A share far too small for this depth says only to go deeper. A search needs no more than a slope that leads home.
        let depth = wanted.min(4 * self.depth + 4).min(DEEPEST);
        (depth > self.depth && !(self.is_rough() && self.is_deep()))
            .then_some(Self { depth, ..self })
    }

    pub(super) fn is_deep(self) -> bool {
        self.depth > 0
    }

    /// The dates in each unit of time at which a catch is worked out; `None` where an adaptive rule takes over.
    pub(super) fn dates_in_a_unit(self) -> Option<f64> {
        [2.0, 3.0].get(self.level).copied()
    }

    /// This, or else the one after the standard, for errors that no check sees. An error that all years' catches
    /// share moves only the factor q, and a flat peak magnifies any.
    pub fn refined(self) -> Self {
        let level = self.level.max(2);
        Self {
            level,
            inner_level: self.inner_level.max(2),
            ..self
        }
    }

    /// The relative error allowed in one step.
    pub fn tolerance(self) -> f64 {
        [3e-5, 1e-6, 5e-8, 1e-8, 2e-9, 1e-9, 5e-10][self.inner_level]
    }

    /// The share of their longest that steps along size may have. The foot of a steep curve can hide
    /// at a step's end from any estimate of its error, so a check must not take the same steps.
    pub(super) fn stride(self) -> f64 {
        [1.0, 1.0, 0.5, 0.25][self.inner_level.min(3)]
    }

    /// The error allowed in one patch of cohorts, as a share of the total. A cell takes parts of
    /// many patches, whose errors may all have one sign, so it is far below the 1e-5 that is promised.
    pub(super) fn cohort_tolerance(self) -> f64 {
        [1e-4, 6e-7, 2e-7, 1e-7, 5e-8, 5e-8, 3e-8][self.inner_level]
    }

    /// The share of a total that may be left out as too old, or too far out in a trait.
    pub(super) fn truncation(self) -> f64 {
        [5e-6, 5e-8, 5e-9, 1e-9][self.inner_level.min(3)] * 10f64.powi(-self.depth)
    }

    /// Whether this is only for searching, so that corners may be cut.
    pub(super) fn is_rough(self) -> bool {
        self.level == 0
    }

    /// Whether fixed nodes have failed a trait twice, so that by cohort it should get an adaptive rule.
    pub(super) fn is_adaptive(self) -> bool {
        self.level >= 3
    }

    /// The widest panel of the innermost trait's axis, in SDs.
    pub fn panel_width(self) -> f64 {
        /// Once that trait's level has stopped rising, its panels still shift, or a check would not see their error.
        const SHIFT: f64 = 0.8;
        let shift = SHIFT.powi((self.level - self.inner_level) as i32);
        shift * [1.9, 1.5, 1.2, 0.8, 0.4, 0.15, 0.05][self.inner_level]
    }

    /// The same for any other trait.
    pub(super) fn outer_panel_width(self) -> f64 {
        [2.5, 2.0, 1.6, 1.3, 1.0, 0.4][self.level.min(5)]
    }

    /// By size, the SDs that are added to each tail of a trait. A check must not end where the result did,
    /// since the few animals that hardly die can make up much of a total.
    pub(super) fn further(self) -> f64 {
        [0.0, 0.0, 0.5, 2.5, 6.0, 12.0, 22.0][self.level]
    }

    pub(super) fn panel_nodes(self) -> usize {
        [4, 5, 6, 7, 8][self.inner_level.min(4)]
    }

    pub(super) fn cusp_nodes(self) -> usize {
        [4, 6, 8, 12][(self.inner_level + self.cusp_boost).min(3)]
    }

    /// The Gauss–Hermite nodes for a trait that acts smoothly; `None` where panels take over.
    pub(super) fn smooth_nodes(self) -> Option<usize> {
        [7, 10, 14, 24].get(self.level).copied()
    }

    /// Works out `compute` more and more finely until `change`, a relative error, is small.
    ///
    /// A result that is not found `by_size` follows cohorts. That costs far more and is held to less,
    /// and its innermost trait controls its own error, so with one trait once is enough.
    pub fn settle<T>(
        by_size: bool,
        traits: usize,
        mut compute: impl FnMut(Self) -> Result<T>,
        change: impl Fn(&T, &T) -> f64,
    ) -> Result<Settled<T>> {
        /// The accuracy promised by cohort, and by size.
        const PROMISED: [f64; 2] = [1e-5, 1e-6];
        let (mut resolution, mut doubt) = (Self::STANDARD, 0.0);
        let mut value = compute(resolution)?;
        let tolerance = PROMISED[usize::from(by_size)];
        while let Some(finer) = resolution
            .finer(traits)
            .filter(|finer| by_size || (traits > 1 && finer.level <= 4))
        {
            let better = compute(finer)?;
            (doubt, resolution) = (change(&value, &better), finer);
            value = better;
            if doubt <= tolerance {
                break;
            }
        }
        // The change measures the coarser result's error, and the finer one is kept.
        let warning = (doubt > 10.0 * tolerance).then(|| {
            Note::warning(format!(
                "this result may be off by about {} of its total: {}",
                wording::significant(doubt, 1),
                Self::UNSETTLED
            ))
        });
        Ok(Settled {
            value,
            resolution,
            warning,
        })
    }
}

/// A result that has been checked against a coarser one.
pub struct Settled<T> {
    pub value: T,
    pub resolution: Resolution,
    /// Says so if it never stopped changing.
    pub warning: Option<Note>,
}

impl<T> Settled<T> {
    /// The value. Any warning goes to `doubt`, unless that has one.
    pub fn noting(self, doubt: &OnceCell<Note>) -> T {
        self.warning.map(|warning| doubt.set(warning));
        self.value
    }

    pub fn map<U>(self, f: impl FnOnce(T) -> U) -> Settled<U> {
        Settled {
            value: f(self.value),
            resolution: self.resolution,
            warning: self.warning,
        }
    }

    /// A result that no resolution would change.
    pub fn exact(value: T) -> Self {
        Self {
            value,
            resolution: Resolution::STANDARD,
            warning: None,
        }
    }
}

/// The largest difference between two lists, as a share of the second's total.
pub fn change_in_parts(a: &[f64], b: &[f64]) -> f64 {
    let largest = a
        .iter()
        .zip(b)
        .fold(0.0, |most, (a, b)| f64::max(most, (a - b).abs()));
    largest
        / b.iter()
            .map(|b| b.abs())
            .sum::<f64>()
            .max(f64::MIN_POSITIVE)
}
