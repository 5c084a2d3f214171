//! Figures on a journal's page, measured by their real letters and not by the layout's estimates.

use super::super::print::texts;
use super::*;

fn sized(mut figure: Figure, width: f64, height: Option<f64>) -> Figure {
    (figure.page.width, figure.page.height) = (Some(width), height);
    figure
}

#[test]
fn at_a_journals_widths_all_words_are_whole_apart_and_legible() {
    for (name, figure) in gallery() {
        for width in [85.0, 170.0] {
            let figure = sized(figure.clone(), width, None);
            figure.check_room().unwrap();
            assert_eq!(figure.crowded_out(), [""; 0], "{name} at {width}");
            let tree = figure.typeset().unwrap();
            let (page, all) = (tree.size(), texts(tree.root()));
            assert!(page.height() * 25.4 / 96.0 <= 230.5, "{name} at {width}");
            let mut taken = Vec::new();
            for text in all {
                let (ink, chunk) = (text.flattened().bounding_box(), &text.chunks()[0]);
                let ink = ink.unwrap().transform(text.abs_transform()).unwrap();
                let place = format!("{:?} in {name} at {width}", chunk.text());
                assert!(ink.left() >= 0.0 && ink.right() <= page.width(), "{place}");
                assert!(ink.top() >= 0.0 && ink.bottom() <= page.height(), "{place}");
                assert!(
                    taken.iter().all(|other| ink.intersect(other).is_none()),
                    "{place}"
                );
                let scale = text.abs_transform().get_scale().0;
                assert!(
                    chunk.spans()[0].font_size().get() * scale * 0.75 > 7.99,
                    "{place}"
                );
                taken.push(ink);
            }
        }
    }
}

#[test]
fn panels_fill_the_height_that_is_asked_for() {
    for (name, figure) in gallery() {
        for height in [120.0, 200.0] {
            let tree = sized(figure.clone(), 170.0, Some(height))
                .typeset()
                .unwrap();
            let feet = texts(tree.root())
                .into_iter()
                .map(|text| text.abs_bounding_box().bottom());
            let foot = f64::from(feet.fold(0.0, f32::max)) * 25.4 / 96.0;
            assert!(
                (height - 2.0..=height).contains(&foot),
                "{name}: {foot} of {height}"
            );
        }
    }
}

#[test]
fn png_has_its_lettering() {
    let image = |label: &str| {
        Figure::from(Panel::new(label, "").height(0.2))
            .to_png()
            .unwrap()
    };
    let (latin, greek) = (image("L"), image("λ"));
    assert!(latin.starts_with(b"\x89PNG") && latin != greek);
}

#[test]
fn png_knows_its_size_in_print() {
    let bytes = sized(growth(), 50.8, Some(38.1)).to_png().unwrap();
    // The decoder checks each chunk's CRC. The page is 2 by 1.5 inches.
    let image = resvg::tiny_skia::Pixmap::decode_png(&bytes).unwrap();
    assert_eq!([image.width(), image.height()], [1200, 900]);
    // 600 to the inch is 23,622 to the metre. The CRC is from Python's zlib.
    let chunk = b"pHYs\0\0\x5c\x46\0\0\x5c\x46\x01\x14\x94\x43\x41";
    assert!(bytes.windows(chunk.len()).any(|part| part == chunk));
}
