//! Pictures, with no knowledge of models.
//!
//! A [`Figure`] holds sections of [`Panel`]s of [`Layer`]s, in the units of the data. To draw one,
//! `scale` chooses axes and `scene` reduces each layer to a few plain shapes in the unit square,
//! which `text` and `svg` then lay out in their own ways. `print` makes PNG and PDF from the SVG.

mod arrange;
mod axis;
mod contour;
mod figure;
mod json;
mod layer;
mod lettering;
mod overlay;
mod palette;
mod panel;
mod print;
mod scale;
mod scene;
mod section;
mod setting;
mod shape;
mod style;
mod svg;
#[cfg(test)]
mod tests;
mod text;

pub use figure::{Figure, Page};
pub use layer::{Estimate, Layer};
pub(super) use lettering::escape;
pub use palette::{Palette, Rgb};
pub use panel::Panel;
pub use setting::Setting;

/// A place, as `[x, y]`.
type Point = [f64; 2];

/// The dimensions, as indices of a [`Point`].
pub const X: usize = 0;
pub const Y: usize = 1;

fn is_finite(point: &Point) -> bool {
    point[0].is_finite() && point[1].is_finite()
}
