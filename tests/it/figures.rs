//! Figures for a paper: their size, axes, colours and panels, and the files that they make.

use std::fs;

use resvg::usvg::roxmltree::Document;
use tempfile::TempDir;

use crate::harness::{program, sfm_in};
use crate::plots::{FLAT, VARIED, layer, plot};

/// A fit to three kinds of data, made up or simulated.
const THREE: &str = "model w extends v { param K = 0.5; growth(l) = K * (L - l) }
    let sizes = size_data(lower = 0..75 by 25, count = [30, 20, 25, 25]) ~ m
    let tags = draw_tags(w, from = 10..80 by 10, time = 1) ~ w
    let three = fit(sizes, tags, draw_ages(w, 1..6) ~ w)\n";

fn saved(picture: &str, name: &str) -> Vec<u8> {
    let folder = TempDir::new().unwrap();
    let script = format!("{FLAT}{VARIED}{THREE}save({picture}, \"{name}\")");
    let run = sfm_in(folder.path(), &["eval", &script]);
    assert_eq!((run.failure(), run.err.as_str()), (None, ""));
    fs::read(folder.path().join(name)).unwrap()
}

struct Svg(String);

impl Svg {
    fn of(picture: &str) -> Self {
        Self(String::from_utf8(saved(picture, "figure.svg")).unwrap())
    }

    /// The x, y and size of the first text that reads so, in millimetres.
    fn find(&self, words: &str) -> Option<[f64; 3]> {
        let document = Document::parse(&self.0).unwrap();
        let root = document.root_element();
        let number = |text: &str| text.trim_end_matches("mm").parse::<f64>().unwrap();
        let units = root.attribute("viewBox")?.split(' ').nth(2)?;
        let scale = number(root.attribute("width")?) / number(units);
        let text = root
            .children()
            .find(|node| node.has_tag_name("text") && node.text() == Some(words))?;
        Some(["x", "y", "font-size"].map(|name| scale * number(text.attribute(name).unwrap())))
    }

    fn at(&self, words: &str) -> [f64; 3] {
        self.find(words)
            .unwrap_or_else(|| panic!("no {words} in {}", self.0))
    }
}

/// One field of each panel, strips included.
fn each(field: &str, picture: &str) -> Vec<String> {
    let plot = plot(&format!("{THREE}{picture}"));
    let panels = plot["panels"].as_array().unwrap().iter();
    panels
        .map(|panel| panel[field].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn text_keeps_its_size_in_points_on_any_page() {
    for (options, points) in [
        ("width = 85", 9.0),
        ("width = 170", 9.0),
        ("width = 85, font_size = 7", 7.0),
    ] {
        let svg = Svg::of(&format!("plot(m, height = 60, {options})"));
        assert!(svg.0.contains("height=\"60mm\""));
        assert!(
            (svg.at("Size")[2] * 72.0 / 25.4 - points).abs() < 1e-3,
            "{options}"
        );
    }
}

#[test]
fn three_panels_go_across_a_page_or_down_a_column() {
    let places = |options: &str| {
        let svg = Svg::of(&format!("plot(three, {options})"));
        ["(a) Sizes", "(b) Tags", "(c) Ages"].map(|title| svg.at(title))
    };
    let [a, b, c] = places("width = 170");
    assert!(a[1] == b[1] && b[1] == c[1] && a[0] < b[0] && b[0] < c[0]);
    let [a, b, c] = places("width = 85");
    assert!(a[0] == b[0] && b[0] == c[0] && a[1] < b[1] && b[1] < c[1]);
    let [a, b, c] = places("width = 170, columns = 2");
    assert!(a[1] == b[1] && a[0] == c[0] && a[1] < c[1]);
}

#[test]
fn panels_are_chosen_and_named_with_or_without_residuals() {
    assert_eq!(
        each("title", "plot(three, panels = [3, \"sizes\"])"),
        ["Ages", "", "Sizes", ""]
    );
    assert_eq!(
        each("x", "plot(three, residuals = false)"),
        ["Size", "Size at release", "Age"]
    );
    let named = "plot(plot(three, panels = 2..3), titles = [\"A\", \"B\"], y = [\"up\", \"on\"])";
    assert_eq!(each("title", named), ["A", "", "B", ""]);
    assert_eq!(each("y", named), ["up", "Residual", "on", "Residual"]);
    let alike =
        "plot(fit(tags, draw_tags(w, from = 10..20, time = 2) ~ w, sizes), residuals = false)";
    assert_eq!(each("title", alike), ["Tags 1", "Tags 2", "Sizes"]);
    let many = "fit([draw_tags(w, from = 10..20, time = i) ~ w for i in 1..5])";
    assert_eq!(each("y", &format!("plot({many})")).len(), 5);
    assert_eq!(
        each("y", &format!("plot({many}, residuals = true)")).len(),
        10
    );
}

#[test]
fn columns_set_the_items_of_a_list_side_by_side() {
    assert_eq!(
        each("title", "plot([m, m(Z = 1)], columns = 2)"),
        ["m", "m(Z = 1)"]
    );
    let mixed = "plot([plot(exp, 0, 1, title = \"Curve\"), plot(three, panels = 3)], columns = 1)";
    assert_eq!(each("title", mixed), ["Curve", "Ages", ""]);
    // Panels on one x axis get their own when they are given different names.
    let svg = Svg::of("plot(shape(m(Z = 1)), x = [\"upper\", \"lower\"], width = 85)");
    assert!(svg.at("upper")[1] < svg.at("lower")[1]);
}

#[test]
fn a_fit_of_many_samples_can_be_cut_down_across_its_sections() {
    let fit = "model sites extends m { param Z[1..5] = 0.4 in 0..; const site = 1; mortality(l) = Z[site] }
        let f = fit([size_data(lower = 0..75 by 25, count = [25, 25, 25, 25]) ~ sites(site = i) for i in 1..5])\n";
    let names = |picture: &str| each("y", &format!("{fit}{picture}"));
    assert_eq!(names("plot(f, panels = [7, \"Z\"])"), ["Size", "Z"]);
    assert_eq!(names("plot(f, residuals = false)").len(), 1 + 5);
    // Every section of an overlay holds both fits, and not the first alone.
    let both = plot(&format!("{fit}plot([f, f], labels = [\"a\", \"b\"])"));
    assert_eq!(both["panels"][1]["layers"][2]["label"], "b: model");
}

#[test]
fn axes_take_the_ends_and_the_scale_that_are_asked_for() {
    let svg = Svg::of("plot([1, 2], [13, 14], y_lo = 0, y_hi = 40, hi = 8, width = 85)");
    assert!(svg.find("40").is_some() && svg.find("50").is_none() && svg.find("8").is_some());
    let svg = Svg::of("plot([0.1, 0.3], [1, 1e4], log = \"y\", width = 85)");
    let [a, b, c] = ["1", "100", "10000"].map(|number| svg.at(number)[1]);
    assert!(a > b && (a - 2.0 * b + c).abs() < 0.1);
    // A function is worked out at even steps along the axis that it is drawn on.
    let curve = plot("plot(sqrt, 1, 1e4, log = \"x\")");
    let xs = layer(&curve, 0, "line")["x"].as_array().unwrap();
    assert!((xs[xs.len() / 2].as_f64().unwrap() - 100.0).abs() < 1e-9);
}

#[test]
fn colours_can_be_chosen_or_left_out() {
    let svg = Svg::of("plot([three, three], colours = \"greys\")").0;
    let codes = svg.split("=\"#").skip(1).map(|rest| &rest[..6]);
    assert!(codes.clone().count() > 50);
    assert!(
        codes
            .clone()
            .all(|code| code[..2] == code[2..4] && code[2..4] == code[4..])
    );
    let svg = Svg::of("plot([sin, cos], 0, 1, colours = [\"#123ABC\", \"black\"], legend = false)");
    let [first, second] =
        ["#123abc", "#000000"].map(|code| svg.0.find(&format!("stroke=\"{code}")));
    assert!(first.is_some() && first < second && svg.find("sin").is_none());
}

#[test]
fn a_pdf_has_the_page_that_was_asked_for_and_text_in_an_embedded_font() {
    let bytes = saved(
        "plot(m, x = \"λ\", width = 127, height = 50.8)",
        "figure.pdf",
    );
    let file = String::from_utf8_lossy(&bytes);
    let page = file
        .split("/MediaBox [")
        .nth(1)
        .unwrap()
        .split(']')
        .next()
        .unwrap();
    let sides = Vec::from_iter(page.split(' ').map(|side| side.parse::<f64>().unwrap()));
    // That is 5 by 2 inches.
    assert!(
        (sides[2] - 360.0).abs() < 0.01 && (sides[3] - 144.0).abs() < 0.01,
        "{page}"
    );
    for part in [
        "%PDF-",
        "+DejaVuSans",
        "/FontFile2",
        "/ToUnicode",
        "> <03BB>",
    ] {
        assert!(file.contains(part), "{part}");
    }
    let starts = (0..bytes.len()).filter(|&at| bytes[..at].ends_with(b"stream\n"));
    let mut streams =
        starts.filter_map(|at| miniz_oxide::inflate::decompress_to_vec_zlib(&bytes[at..]).ok());
    assert!(streams.any(|stream| stream.windows(4).any(|part| part == b"] TJ")));
    // The whole font is 750 kB.
    assert!(bytes.len() < 40_000);
}

/// Only Linux lets a test say where the system's fonts are.
#[cfg(target_os = "linux")]
#[test]
fn a_letter_that_our_font_lacks_comes_from_the_system_or_is_named() {
    let folder = TempDir::new().unwrap();
    let (settings, path) = (folder.path().join("fonts.conf"), folder.path().display());
    fs::write(
        &settings,
        format!("<fontconfig><dir>{path}</dir></fontconfig>"),
    )
    .unwrap();
    let warnings = || {
        let script = "save(plot(exp, 0, 1, title = \"⌶\"), \"figure.pdf\")";
        let mut command = program();
        command
            .current_dir(folder.path())
            .env("FONTCONFIG_FILE", &settings);
        String::from_utf8(command.args(["eval", script]).output().unwrap().stderr).unwrap()
    };
    assert!(warnings().contains("no font on this computer has ⌶ (U+2336)"));
    fs::write(folder.path().join("mono.ttf"), dejavu::sans_mono::regular()).unwrap();
    assert_eq!(warnings(), "");
    let file = fs::read(folder.path().join("figure.pdf")).unwrap();
    assert!(String::from_utf8_lossy(&file).contains("+DejaVuSansMono"));
}

#[test]
fn words_that_do_not_fit_are_named() {
    let folder = TempDir::new().unwrap();
    let word = "unbroken".repeat(6);
    let script = format!("save(plot(exp, 0, 1, x = \"{word}\", width = 50), \"figure.svg\")");
    let warning = sfm_in(folder.path(), &["eval", &script]).err;
    assert!(
        warning.contains("cuts short") && warning.contains(&word),
        "{warning}"
    );
}
