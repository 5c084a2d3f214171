//! PNG images: the SVG, rasterised with a built-in font so that it is the same on every machine.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Font, FontData, FontKey, FontResolver, Options, Resolvers, Tree};

use super::Figure;
use crate::diagnostic::{Error, Result, codes};

/// Pixels to an SVG unit, which gives 300 dots an inch across a printed page.
const SCALE: f32 = 3.0;
const MOST_PIXELS: f32 = 1e8;

impl Figure {
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let resolvers = Resolvers {
            font: &DejaVuSans,
            ..Resolvers::default()
        };
        let tree =
            Tree::from_str(&self.to_svg(), &Options::default(), &resolvers).map_err(failed)?;
        let [width, height] = [tree.size().width(), tree.size().height()].map(|side| side * SCALE);
        let mut image = (width * height <= MOST_PIXELS)
            .then(|| Pixmap::new(width as u32, height as u32))
            .flatten()
            .ok_or_else(|| failed("it has too many panels or rows"))?;
        resvg::render(
            &tree,
            Transform::from_scale(SCALE, SCALE),
            &mut image.as_mut(),
        );
        image.encode_png().map_err(failed)
    }
}

fn failed(cause: impl std::fmt::Display) -> Error {
    let message = format!("this plot cannot be drawn as a PNG: {cause}");
    Error::new(&codes::CANNOT_DRAW, message, "save it as .svg instead")
}

/// Answers every request for a font with the one face that is built in.
struct DejaVuSans;

impl FontResolver for DejaVuSans {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}
