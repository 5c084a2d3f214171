//! PNG images, marked with their resolution so that they print at the right size.

use resvg::tiny_skia::{Color, Pixmap, Transform};

use super::{UNITS_PER_INCH, failed};
use crate::diagnostic::Result;
use crate::output::plot::Figure;

/// Dots to the inch: what journals ask of line art, and what is enough for anything else.
const FINE: f32 = 600.0;
const USUAL: f32 = 300.0;
const MOST_PIXELS: f32 = 1e8;
const INCHES_PER_METRE: f32 = 1000.0 / 25.4;

/// The length of a PNG's signature and its first chunk, after which the resolution may come.
const HEADER: usize = 33;

impl Figure {
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let tree = self.typeset()?;
        let size = [tree.size().width(), tree.size().height()];
        let pixels = |dots: f32| size.map(|side| (side * dots / UNITS_PER_INCH).round());
        let fits = |dots: f32| pixels(dots).iter().product::<f32>() <= MOST_PIXELS;
        let dots = if self.page.width.is_some() && fits(FINE) {
            FINE
        } else {
            USUAL
        };
        let [width, height] = pixels(dots);
        let mut image = fits(dots)
            .then(|| Pixmap::new(width as u32, height as u32))
            .flatten()
            .ok_or_else(|| failed("it is too large, or has too many panels or rows"))?;
        // The page may end part of the way through the last pixel.
        image.fill(Color::WHITE);
        let scale = dots / UNITS_PER_INCH;
        resvg::render(
            &tree,
            Transform::from_scale(scale, scale),
            &mut image.as_mut(),
        );
        let mut bytes = image.encode_png().map_err(failed)?;
        bytes.splice(HEADER..HEADER, resolution_chunk(dots));
        Ok(bytes)
    }
}

/// The chunk `pHYs`, which gives pixels to the metre across and down.
fn resolution_chunk(dots_per_inch: f32) -> Vec<u8> {
    const IN_METRES: u8 = 1;
    let density = ((dots_per_inch * INCHES_PER_METRE).round() as u32).to_be_bytes();
    let data = [&density[..], &density, &[IN_METRES]].concat();
    let named = [b"pHYs", &data[..]].concat();
    [
        &(data.len() as u32).to_be_bytes(),
        &named[..],
        &crc32(&named).to_be_bytes(),
    ]
    .concat()
}

fn crc32(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let shift = |crc: u32, _| (crc >> 1) ^ (POLYNOMIAL * (crc & 1));
    !(bytes.iter()).fold(u32::MAX, |crc, &byte| {
        (0..8).fold(crc ^ u32::from(byte), shift)
    })
}
