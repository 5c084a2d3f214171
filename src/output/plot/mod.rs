//! Pictures, with no knowledge of models.
//!
//! A [`Figure`] holds [`Panel`]s of [`Layer`]s, in the units of the data. To draw one, `scene`
//! chooses axes and reduces each layer to a few plain shapes in the unit square, which `text` and
//! `svg` then lay out in their own ways. A PNG is the SVG, rasterised.

mod axis;
mod contour;
mod figure;
mod json;
mod layer;
mod lettering;
mod overlay;
mod png;
mod scene;
mod shape;
mod style;
mod svg;
#[cfg(test)]
mod tests;
mod text;

pub use figure::{Figure, Panel};
pub use layer::{Estimate, Layer};
pub(super) use lettering::escape;

/// A place, as `[x, y]`.
type Point = [f64; 2];
