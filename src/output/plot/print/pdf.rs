//! PDF: one page of paths and real text. It draws only what our own SVG holds, which is plain
//! colours with no images, clipping or gradients.

use indexmap::{IndexMap, IndexSet};
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, TextStr};
use resvg::tiny_skia::{PathSegment, Point, Transform};
use resvg::usvg::layout::PositionedGlyph;
use resvg::usvg::{Fill, FontKey, Group, LineCap, Node, Paint, Path, Stroke, Text};

use super::embed::{self, Subset, deflated};
use super::{UNITS_PER_INCH, glyphs};
use crate::diagnostic::Result;
use crate::output::plot::Figure;

const POINTS_PER_UNIT: f32 = 72.0 / UNITS_PER_INCH;

impl Figure {
    pub fn to_pdf(&self) -> Result<Vec<u8>> {
        let tree = self.typeset()?;
        let [width, height] =
            [tree.size().width(), tree.size().height()].map(|side| side * POINTS_PER_UNIT);
        let fonts = embed::subsets(&tree);
        let mut painter = Painter {
            content: Content::new(),
            fonts: &fonts,
            opacities: IndexSet::new(),
        };
        // A PDF's y axis points up, and an SVG's down.
        (painter.content).transform([POINTS_PER_UNIT, 0.0, 0.0, -POINTS_PER_UNIT, 0.0, height]);
        painter.content.set_line_join(LineJoinStyle::RoundJoin);
        painter.group(tree.root());

        let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
        let [catalog, pages, page, content, info] = [(); 5].map(|()| next.bump());
        let font_ids = Vec::from_iter(fonts.values().map(|font| font.write(&mut pdf, &mut next)));
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page]).count(1);
        pdf.document_info(info)
            .title(TextStr(&self.title))
            .producer(TextStr("sfm"));
        pdf.stream(content, &deflated(&painter.content.finish()))
            .filter(Filter::FlateDecode);

        let mut page = pdf.page(page);
        page.parent(pages)
            .contents(content)
            .media_box(Rect::new(0.0, 0.0, width, height));
        let mut resources = page.resources();
        let mut names = resources.fonts();
        for (index, id) in font_ids.into_iter().enumerate() {
            names.pair(Name(&resource('F', index)), id);
        }
        names.finish();
        let mut states = resources.ext_g_states();
        for (index, &bits) in painter.opacities.iter().enumerate() {
            let mut state = states.insert(Name(&resource('G', index))).dict();
            state.pair(Name(b"ca"), f32::from_bits(bits));
        }
        states.finish();
        resources.finish();
        page.finish();
        Ok(pdf.finish())
    }
}

/// The name by which the page knows a font or an opacity.
fn resource(kind: char, index: usize) -> Vec<u8> {
    format!("{kind}{index}").into_bytes()
}

struct Painter<'a> {
    content: Content,
    fonts: &'a IndexMap<FontKey, Subset>,
    /// Those of the fills so far, as bits.
    opacities: IndexSet<u32>,
}

impl Painter<'_> {
    fn group(&mut self, group: &Group) {
        let Transform {
            sx,
            ky,
            kx,
            sy,
            tx,
            ty,
        } = group.transform();
        self.content.transform([sx, ky, kx, sy, tx, ty]);
        for node in group.children() {
            self.content.save_state();
            match node {
                Node::Group(group) => self.group(group),
                Node::Path(path) => self.path(path),
                Node::Text(text) => self.text(text),
                Node::Image(_) => {}
            }
            self.content.restore_state();
        }
    }

    fn set_fill(&mut self, fill: &Fill) {
        match channels(fill.paint()) {
            [red, green, blue] if red == green && green == blue => self.content.set_fill_gray(red),
            [red, green, blue] => self.content.set_fill_rgb(red, green, blue),
        };
        if fill.opacity().get() < 1.0 {
            let (index, _) = self.opacities.insert_full(fill.opacity().get().to_bits());
            self.content.set_parameters(Name(&resource('G', index)));
        }
    }

    fn set_stroke(&mut self, stroke: &Stroke) {
        // A printer makes true greys with black ink alone.
        match channels(stroke.paint()) {
            [red, green, blue] if red == green && green == blue => {
                self.content.set_stroke_gray(red)
            }
            [red, green, blue] => self.content.set_stroke_rgb(red, green, blue),
        };
        self.content.set_line_width(stroke.width().get());
        if stroke.linecap() == LineCap::Square {
            self.content.set_line_cap(LineCapStyle::ProjectingSquareCap);
        }
        if let Some(dashes) = stroke.dasharray() {
            self.content.set_dash_pattern(dashes.iter().copied(), 0.0);
        }
    }

    fn path(&mut self, path: &Path) {
        path.fill().inspect(|fill| self.set_fill(fill));
        path.stroke().inspect(|stroke| self.set_stroke(stroke));
        let (content, mut at) = (&mut self.content, Point::zero());
        for segment in path.data().segments() {
            match segment {
                PathSegment::MoveTo(to) => (content.move_to(to.x, to.y), at = to),
                PathSegment::LineTo(to) => (content.line_to(to.x, to.y), at = to),
                PathSegment::CubicTo(a, b, to) => {
                    (content.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y), at = to)
                }
                PathSegment::QuadTo(pull, to) => {
                    let toward = |end: Point| {
                        [end.x + 2.0 * pull.x, end.y + 2.0 * pull.y].map(|sum| sum / 3.0)
                    };
                    let (a, b) = (toward(at), toward(to));
                    (
                        content.cubic_to(a[0], a[1], b[0], b[1], to.x, to.y),
                        at = to,
                    )
                }
                PathSegment::Close => (content.close_path(), ()),
            };
        }
        match (path.fill(), path.stroke()) {
            (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
            (Some(_), None) => content.fill_nonzero(),
            (None, Some(_)) => content.stroke(),
            (None, None) => content.end_path(),
        };
    }

    fn text(&mut self, text: &Text) {
        // A font that cannot be embedded can still be drawn.
        if !glyphs(text).all(|glyph| self.fonts.contains_key(&glyph.font)) {
            return self.group(text.flattened());
        }
        // Where glyphs do not stand for letters one by one, as in Hindi, a search needs the words.
        let is_composed = glyphs(text).any(|glyph| glyph.text.is_empty());
        if is_composed {
            let words = String::from_iter(text.chunks().iter().map(|chunk| chunk.text()));
            let mut mark = self
                .content
                .begin_marked_content_with_properties(Name(b"Span"));
            mark.properties().actual_text(TextStr(&words));
        }
        for span in text.layouted() {
            span.fill.as_ref().inspect(|fill| self.set_fill(fill));
            let is_level = |a: &PositionedGlyph, b: &PositionedGlyph| {
                a.font == b.font && a.transform().ty == b.transform().ty
            };
            span.positioned_glyphs
                .chunk_by(is_level)
                .for_each(|run| self.run(run));
        }
        if is_composed {
            self.content.end_marked_content();
        }
    }

    /// Writes glyphs of one font on one baseline as one string, which a drawing program can edit.
    fn run(&mut self, run: &[PositionedGlyph]) {
        let Some((index, _, font)) = self.fonts.get_full(&run[0].font) else {
            return;
        };
        let (size, start) = (run[0].font_size(), run[0].transform());
        self.content
            .begin_text()
            .set_font(Name(&resource('F', index)), size);
        self.content
            .set_text_matrix([1.0, 0.0, 0.0, -1.0, start.tx, start.ty]);
        let mut shown = self.content.show_positioned();
        let (mut items, mut reached) = (shown.items(), 0.0);
        for glyph in run {
            let (code, width) = font.code_and_width(glyph);
            let place = (glyph.transform().tx - start.tx) / size * embed::EM;
            let kerning = (reached - place).round();
            if kerning != 0.0 {
                items.adjust(kerning);
            }
            items.show(Str(&code.to_be_bytes()));
            reached += width - kerning;
        }
        items.finish();
        shown.finish();
        self.content.end_text();
    }
}

fn channels(paint: &Paint) -> [f32; 3] {
    match paint {
        Paint::Color(own) => [own.red, own.green, own.blue].map(|part| f32::from(part) / 255.0),
        _ => [0.0; 3],
    }
}
