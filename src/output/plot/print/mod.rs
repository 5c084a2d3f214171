//! Images that carry their own lettering. usvg reads the SVG and sets its text, in a built-in font
//! so that it is the same on every machine. The system's fonts supply what that one lacks.

mod embed;
mod pdf;
mod png;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use resvg::usvg::fontdb::{Database, FaceInfo, Style, Weight};
use resvg::usvg::layout::PositionedGlyph;
use resvg::usvg::{
    Font, FontData, FontKey, FontResolver, FontdbResolver, Group, Node, Options, Resolvers, Text,
    Tree,
};

use super::Figure;
use crate::diagnostic::{Error, Result, codes};

/// An SVG unit is a CSS pixel.
const UNITS_PER_INCH: f32 = 96.0;

const BUILT_IN: FontKey = FontKey(0);

/// Finding the system's fonts is slow, so it waits until a letter is missing.
static SYSTEM: LazyLock<FontdbResolver> = LazyLock::new(|| {
    FontdbResolver::new(|| {
        let mut fonts = Database::new();
        // As the first face, it has the same key here as outside.
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        fonts.load_system_fonts();
        let odd = Vec::from_iter(
            fonts
                .faces()
                .filter(|face| !is_plain(face))
                .map(|face| face.id),
        );
        odd.into_iter().for_each(|face| fonts.remove_face(face));
        fonts
    })
});

/// Apple's LastResort claims every letter, and draws a box for each.
fn is_plain(face: &FaceInfo) -> bool {
    face.style == Style::Normal
        && (Weight::LIGHT..=Weight::MEDIUM).contains(&face.weight)
        && !face.post_script_name.contains("LastResort")
}

struct Fonts;

impl FontResolver for Fonts {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(BUILT_IN)
    }

    fn select_fallback(&self, letter: char, font: &Font, used: &[FontKey]) -> Option<FontKey> {
        SYSTEM.select_fallback(letter, font, used)
    }

    fn load(&self, key: FontKey) -> Option<FontData> {
        match key {
            BUILT_IN => Some(FontData::new(dejavu::sans::regular(), 0)),
            _ => SYSTEM.load(key),
        }
    }
}

impl Figure {
    /// The letters that a PNG or PDF shows as boxes, because no font here has them.
    pub fn letters_without_font(&self) -> Result<BTreeSet<char>> {
        let tree = self.typeset()?;
        let all = texts(tree.root()).into_iter().flat_map(glyphs);
        let missing = all.filter(|glyph| glyph.id.0 == 0);
        Ok(missing.flat_map(|glyph| glyph.text.chars()).collect())
    }

    pub(super) fn typeset(&self) -> Result<Tree> {
        let resolvers = Resolvers {
            font: &Fonts,
            ..Resolvers::default()
        };
        Tree::from_str(&self.to_svg(), &Options::default(), &resolvers).map_err(failed)
    }
}

pub(super) fn texts(group: &Group) -> Vec<&Text> {
    let mut all = Vec::new();
    for node in group.children() {
        match node {
            Node::Text(text) => all.push(&**text),
            Node::Group(inner) => all.extend(texts(inner)),
            _ => {}
        }
    }
    all
}

fn glyphs(text: &Text) -> impl Iterator<Item = &PositionedGlyph> {
    text.layouted()
        .iter()
        .flat_map(|span| &span.positioned_glyphs)
}

fn failed(cause: impl std::fmt::Display) -> Error {
    let message = format!("this plot cannot be drawn as an image: {cause}");
    Error::new(&codes::CANNOT_DRAW, message, "save it as .svg instead")
}
