//! Fonts inside a PDF: only the glyphs in use, with their widths and the letters that they stand for.
//!
//! Each is a Type 0 font whose codes are the glyphs' numbers in the subset (ISO 32000-1, 9.7).

use std::collections::BTreeMap;

use indexmap::IndexMap;
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Finish, Name, Pdf, Rect, Ref, Str};
use resvg::usvg::fontdb::{Database, Source};
use resvg::usvg::layout::PositionedGlyph;
use resvg::usvg::{FontData, FontKey, Tree};
use subsetter::GlyphRemapper;

use super::{glyphs, texts};

/// A PDF measures glyphs in thousandths of the size of the type.
pub const EM: f32 = 1000.0;

const IDENTITY: SystemInfo = SystemInfo {
    registry: Str(b"Adobe"),
    ordering: Str(b"Identity"),
    supplement: 0,
};

/// The width of a regular face's stems. A reader needs it only if it must replace the font.
const STEM: f32 = 90.0;

pub struct Subset {
    name: String,
    file: Vec<u8>,
    codes: GlyphRemapper,
    /// By code.
    letters: BTreeMap<u16, String>,
    widths: Vec<f32>,
    /// The least x and y of any glyph, and the greatest.
    bounds: [f32; 4],
    ascent: f32,
    descent: f32,
}

/// The fonts of a drawing, but for any of a kind that cannot be cut down.
pub fn subsets(tree: &Tree) -> IndexMap<FontKey, Subset> {
    let mut used = IndexMap::<FontKey, Vec<&PositionedGlyph>>::new();
    for glyph in texts(tree.root()).into_iter().flat_map(glyphs) {
        used.entry(glyph.font).or_default().push(glyph);
    }
    used.into_iter()
        .filter_map(|(key, glyphs)| Some((key, Subset::new(tree.font(key)?, &glyphs)?)))
        .collect()
}

impl Subset {
    fn new(font: &FontData, glyphs: &[&PositionedGlyph]) -> Option<Self> {
        let (mut codes, mut letters) = (GlyphRemapper::new(), BTreeMap::new());
        for glyph in glyphs {
            let code = codes.remap(glyph.id.0.try_into().ok()?);
            if code != 0 && !glyph.text.is_empty() {
                letters.entry(code).or_insert_with(|| glyph.text.clone());
            }
        }
        let file = subsetter::subset(font.as_bytes(), font.index, &codes).ok()?;
        // The places of these fields are those of the OpenType specification.
        let [head, hhea, hmtx] = [b"head", b"hhea", b"hmtx"].map(|tag| table(&file, tag));
        let (head, hhea, hmtx) = (head?, hhea?, hmtx?);
        let (scale, last) = (
            EM / f32::from(word(head, 18)?),
            word(hhea, 34)?.checked_sub(1)?,
        );
        let signed = |table, at| Some(scale * f32::from(word(table, at)?.cast_signed()));
        let width =
            |code: u16| Some(scale * f32::from(word(hmtx, 4 * usize::from(code.min(last)))?));
        Some(Self {
            name: name(font, &file)?,
            widths: (0..codes.num_gids()).map(width).collect::<Option<_>>()?,
            bounds: [
                signed(head, 36)?,
                signed(head, 38)?,
                signed(head, 40)?,
                signed(head, 42)?,
            ],
            ascent: signed(hhea, 4)?,
            descent: signed(hhea, 6)?,
            codes,
            letters,
            file,
        })
    }

    pub fn code_and_width(&self, glyph: &PositionedGlyph) -> (u16, f32) {
        let code = self.codes.get(glyph.id.0 as u16).unwrap_or(0);
        (code, self.widths[usize::from(code)])
    }

    /// Adds its objects with numbers from `next`, and returns the one that a page refers to.
    pub fn write(&self, pdf: &mut Pdf, next: &mut Ref) -> Ref {
        let [font, descendant, descriptor, file, letters] = [(); 5].map(|()| next.bump());
        let (name, compact) = (Name(self.name.as_bytes()), table(&self.file, b"CFF "));
        pdf.type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(letters);

        let mut glyphs = pdf.cid_font(descendant);
        glyphs
            .base_font(name)
            .system_info(IDENTITY)
            .font_descriptor(descriptor);
        match compact {
            Some(_) => glyphs.subtype(CidFontType::Type0),
            None => glyphs
                .subtype(CidFontType::Type2)
                .cid_to_gid_map_predefined(Name(b"Identity")),
        };
        glyphs.widths().consecutive(0, self.widths.iter().copied());
        glyphs.finish();

        let [left, bottom, right, top] = self.bounds;
        let mut about = pdf.font_descriptor(descriptor);
        about
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(0.0)
            .ascent(self.ascent)
            .descent(self.descent)
            .cap_height(self.ascent)
            .stem_v(STEM);
        match compact {
            Some(_) => about.font_file3(file),
            None => about.font_file2(file),
        };
        about.finish();

        let packed = deflated(compact.unwrap_or(&self.file));
        let mut stream = pdf.stream(file, &packed);
        stream.filter(Filter::FlateDecode);
        match compact {
            Some(_) => stream.pair(Name(b"Subtype"), Name(b"CIDFontType0C")),
            None => stream.pair(Name(b"Length1"), self.file.len() as i32),
        };
        stream.finish();

        let mut map = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
        for (&code, text) in &self.letters {
            map.pair_with_multiple(code, text.chars());
        }
        pdf.cmap(letters, &map.finish());
        font
    }
}

pub fn deflated(bytes: &[u8]) -> Vec<u8> {
    const USUAL_EFFORT: u8 = 6;
    miniz_oxide::deflate::compress_to_vec_zlib(bytes, USUAL_EFFORT)
}

/// The font's name, after six capitals that tell this subset from those of other figures in a paper.
fn name(font: &FontData, subset: &[u8]) -> Option<String> {
    let mut faces = Database::new();
    faces.load_font_source(Source::Binary(font.data.clone()));
    let face = faces.faces().find(|face| face.index == font.index)?;
    let hash = (subset.iter()).fold(0_u32, |hash, &byte| {
        hash.wrapping_mul(31).wrapping_add(byte.into())
    });
    let capital = |place: u32| char::from(b'A' + (hash / 26_u32.pow(place) % 26) as u8);
    Some(format!(
        "{}+{}",
        String::from_iter((0..6).map(capital)),
        face.post_script_name
    ))
}

/// A table of an OpenType file, whose directory has 12 bytes and then 16 for each table.
fn table<'a>(file: &'a [u8], tag: &[u8; 4]) -> Option<&'a [u8]> {
    let mut records = file.get(12..)?.chunks(16).take(word(file, 4)?.into());
    let record = records.find(|record| record.starts_with(tag))?;
    let long = |at| Some(usize::from(word(record, at)?) << 16 | usize::from(word(record, at + 2)?));
    file.get(long(8)?..)?.get(..long(12)?)
}

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
