//! Every renderer, on one figure of each kind and on awkward data.

mod print;

use resvg::usvg::roxmltree::Document;
use unicode_width::UnicodeWidthStr;

use super::axis::Axis;
use super::*;

fn steps(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..=count)
        .map(|i| low + (high - low) * i as f64 / count as f64)
        .collect()
}

fn map(x: &[f64], f: impl Fn(f64) -> f64) -> Vec<f64> {
    x.iter().map(|&x| f(x)).collect()
}

fn bump(x: f64, centre: f64, width: f64) -> f64 {
    (-0.5 * ((x - centre) / width).powi(2)).exp()
}

/// Looks like noise between -1 and 1.
fn jitter(x: f64) -> f64 {
    ((x * 12.9898).sin() * 43758.5453).fract()
}

fn fit(mode: f64) -> Figure {
    let (edges, l) = (steps(0.0, 150.0, 30), steps(0.0, 150.0, 200));
    let curve = |l: f64| 60.0 * bump(l, 22.0, 10.0) + 110.0 * bump(l, mode, 17.0) + 6.0;
    let noise = |l: f64| 2.0 * jitter(l + mode);
    let counts = map(&edges, |l| {
        curve(l + 2.5) + noise(l) * curve(l + 2.5).sqrt()
    });
    let sizes = Panel::new("", "Number")
        .with(Layer::histogram(&edges, &counts).grey().label("observed"))
        .with(Layer::line(&l, &map(&l, curve)).label("fitted"));
    let residuals = Layer::residuals(&edges, &map(&edges, noise));
    Figure::column([
        sizes,
        Panel::new("Size (mm)", "Residual").strip().with(residuals),
    ])
}

fn growth() -> Figure {
    let (age, ages) = (steps(0.0, 20.0, 60), steps(0.5, 19.0, 150));
    let mean = |age: f64| 120.0 * (1.0 - (-0.22 * age).exp());
    let [low, high] = [0.8, 1.2].map(|share| map(&age, |a| share * mean(a)));
    Panel::new("Age (years)", "Size (mm)")
        .with(Layer::band(&age, &low, &high).label("95% band"))
        .with(
            Layer::points(&ages, &map(&ages, |a| mean(a) * (1.0 + 0.2 * jitter(a))))
                .grey()
                .label("aged"),
        )
        .with(Layer::line(&age, &map(&age, mean)).label("mean"))
        .into()
}

fn harvest() -> Figure {
    let f = steps(0.0, 1.5, 100);
    let catch = Panel::new("", "Yield per recruit (g)")
        .with(Layer::line(&f, &map(&f, |f| 900.0 * f * (-f / 0.45).exp())))
        .with(Layer::marker(0.45, 149.0).label("Fmax"))
        .with(Layer::vertical(0.27).label("F0.1"))
        .with(Layer::vertical(0.3).label("F40%"));
    let spr = Panel::new("Fishing mortality, F", "SPR")
        .height(0.6)
        .with(Layer::line(&f, &map(&f, |f| 0.2 / (0.2 + f))))
        .with(Layer::horizontal(0.4).label("40%"));
    Figure::column([catch, spr])
}

fn gallery() -> Vec<(&'static str, Figure)> {
    let (edges, f) = (steps(0.0, 150.0, 50), steps(0.0, 1.5, 40));
    let sizes = |centre: f64| map(&edges, |l| 37.0 * bump(l, centre, 8.0 + centre / 8.0));
    let histogram =
        |centre| Panel::new("Size (mm)", "Number").with(Layer::histogram(&edges, &sizes(centre)));
    let dates = |n: i32| {
        Figure::series(
            (0..n).map(|t| histogram(20.0 + 4.0 * f64::from(t)).title(format!("time {t}"))),
        )
    };
    let stages = [sizes(25.0), sizes(60.0), sizes(90.0)];
    let stack = Layer::stack(
        &edges,
        ["juvenile", "female", "male"]
            .into_iter()
            .zip(stages.iter().map(Vec::as_slice)),
    );
    let rates = Panel::new("", "Rate (per year)")
        .height(0.6)
        .with(Layer::line(&edges, &map(&edges, |l| 0.4 * bump(l, 70.0, 30.0))).label("-g'(l)"))
        .with(Layer::line(&edges, &map(&edges, |l| 0.1 + 0.3 * (-l / 20.0).exp())).label("D(l)"));
    let surface = |f: f64| {
        map(&edges, move |l| {
            300.0 * f / (f + 0.3) * bump(l, 50.0 + 30.0 * f, 40.0)
        })
    };
    let z: Vec<f64> = f.iter().flat_map(|&f| surface(f)).collect();
    let contours = Panel::new("F", "Size at first capture")
        .with(Layer::contours(&f, &edges, &z, &[]).label("yield"))
        .with(Layer::marker(0.5, 40.0).label("now"));
    let study = |shift: f64| {
        let estimate = |(name, bias): (&str, f64)| Estimate {
            name: name.into(),
            value: bias + shift,
            low: bias - 4.0,
            high: bias + 4.0 + 2.0 * shift,
        };
        let rows = [("L", -1.0), ("K", 3.0), ("recruit_sd", -7.0)].map(estimate);
        Panel::new("Bias (%)", "")
            .with(Layer::vertical(0.0))
            .with(Layer::estimates(rows))
            .into()
    };
    let profile = |name| {
        Panel::new(name, "Deviance")
            .with(Layer::line(&f, &map(&f, |x| 30.0 * (x - 0.6).powi(2))))
            .with(Layer::horizontal(3.84).label("95%"))
            .y_limits(0.0, 10.0)
            .height(0.7)
    };
    let overlay = |figures: &[Figure]| Figure::overlay(figures, &[]).unwrap();
    let title = |centre: f64| Figure::from(histogram(centre)).title(format!("mode {centre}"));
    vec![
        ("fit", fit(100.0).title("Simulated urchins")),
        ("growth", growth()),
        ("harvest", harvest()),
        ("rates", Figure::column([rates, histogram(70.0)])),
        (
            "stages",
            Panel::new("Size (mm)", "Number").with_all(stack).into(),
        ),
        ("contours", contours.into()),
        ("study", overlay(&[study(0.0), study(2.0)])),
        ("profiles", Figure::grid(["K", "M"].map(profile))),
        ("histograms", overlay(&[40.0, 60.0, 90.0].map(title))),
        ("fits", overlay(&[fit(100.0), fit(80.0)])),
        (
            "gathered",
            Figure::gather(vec![fit(90.0), growth(), harvest()]),
        ),
        ("dates", dates(5)),
        ("many dates", dates(23)),
    ]
}

/// Every kind of layer on the same awkward values, under awkward labels.
fn awkward() -> Vec<Figure> {
    let lists: [&[f64]; 10] = [
        &[],
        &[3.0],
        &[2.0, 2.0, 2.0],
        &[f64::NAN, f64::INFINITY, f64::NEG_INFINITY],
        &[3.0, f64::NAN, -2.0, 1.0, f64::INFINITY],
        &[1e-300, 2e-300, 5e-300],
        &[-1e300, 1.0, 1e300],
        &[f64::MIN, 0.0, f64::MAX],
        &[0.0, 5e-324],
        &[1e6, 1e6 + 0.01],
    ];
    let label = "体長 <μ> & \"длина\"\x1b\n".repeat(12);
    let figure = |(x, y): (&[f64], &[f64])| {
        let first = y.first().copied().unwrap_or(f64::NAN);
        let layers = [
            Layer::histogram(x, y),
            Layer::band(x, y, x),
            Layer::line(x, y),
            Layer::points(x, y),
            Layer::contours(x, x, &y.repeat(5), &[]),
            Layer::horizontal(first),
            Layer::marker(first, first),
        ];
        let panel = Panel::new(&label, &label).title(&label);
        let estimate = Estimate {
            name: label.clone(),
            value: first,
            low: -first,
            high: f64::INFINITY,
        };
        Figure::column([
            panel
                .clone()
                .with_all(layers.map(|layer| layer.label(&label))),
            panel.clone().with(Layer::residuals(x, y)).height(0.2),
            panel.clone().with(Layer::line(x, y)).y_limits(first, 1.0),
            panel.with(Layer::estimates([estimate])),
        ])
        .title(&label)
    };
    lists
        .iter()
        .flat_map(|&x| lists.map(|y| (x, y)))
        .map(figure)
        .collect()
}

fn every_figure() -> impl Iterator<Item = Figure> {
    gallery()
        .into_iter()
        .map(|(_, figure)| figure)
        .chain(awkward())
}

#[test]
fn text_keeps_to_its_width_and_is_plain_unless_asked() {
    for figure in every_figure() {
        for width in [20, 30, 80, 200] {
            let text = figure.to_text(width, false);
            assert!(text.lines().all(|line| line.width() <= width), "{text}");
            assert!(!text.contains('\x1b') && !text.contains("NaN"), "{text}");
        }
    }
    assert!(growth().to_text(80, true).contains("\x1b[38;5;32m"));
}

#[test]
fn svg_is_well_formed_with_every_label_on_the_page() {
    for figure in every_figure() {
        let svg = figure.to_svg();
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        let document = Document::parse(&svg).unwrap();
        let root = document.root_element();
        for text in root.children().filter(|node| node.has_tag_name("text")) {
            for (place, size) in [("x", "width"), ("y", "height")] {
                let [place, size] = [text.attribute(place), root.attribute(size)]
                    .map(|a| a.unwrap().parse::<f64>().unwrap());
                assert!((0.0..size).contains(&place), "{svg}");
            }
        }
    }
}

#[test]
fn ticks_are_round() {
    let labels = |range, steps| -> Vec<String> {
        Axis::new(range, steps, [true; 2])
            .ticks
            .into_iter()
            .map(|tick| tick.label)
            .collect()
    };
    assert_eq!(labels([0.0, 0.1 + 0.2], 4), ["0", "0.1", "0.2", "0.3"]);
    assert_eq!(labels([-3.0, 17.0], 5), ["-5", "0", "5", "10", "15", "20"]);
    assert_eq!(
        labels([0.0, 2.5e-300], 3),
        ["0", "1e-300", "2e-300", "3e-300"]
    );
}

#[test]
fn a_log_axis_gives_equal_ratios_equal_room() {
    let labels = |range, steps| {
        Vec::from_iter(
            Axis::log(range, steps)
                .ticks
                .into_iter()
                .map(|tick| tick.label),
        )
    };
    assert_eq!(
        labels([1.0, 100.0], 7),
        ["1", "2", "5", "10", "20", "50", "100"]
    );
    assert_eq!(labels([0.01, 100.0], 4), ["0.01", "0.1", "1", "10", "100"]);
    assert_eq!(labels([1e-9, 1.0], 3), ["1e-9", "1e-6", "1e-3", "1e0"]);
    assert_eq!(labels([31.0, 34.0], 3), ["31", "32", "33", "34"]);
    let axis = Axis::log([2.0, 32.0], 4);
    assert!((axis.unit(4.0) - 0.25).abs() < 1e-12 && (axis.unit(16.0) - 0.75).abs() < 1e-12);
    assert!(axis.unit(0.0).is_nan() && axis.unit(-1.0).is_nan() && axis.reach(0.0) < 0.0);
}

#[test]
fn awkward_values_survive_log_axes_and_small_pages() {
    for mut figure in awkward() {
        figure.set(&[Setting::Log(X, true)]);
        figure.set(&[Setting::Log(Y, true)]);
        figure.set_columns(3);
        (figure.page.width, figure.page.height) = (Some(25.0), Some(25.0));
        for drawing in [figure.to_svg(), figure.to_text(80, false)] {
            assert!(
                !drawing.contains("NaN") && !drawing.contains("inf"),
                "{drawing}"
            );
        }
        assert_eq!(figure.check_room().unwrap_err().code(), "no-room");
    }
}

#[test]
fn a_band_is_cut_at_the_frame_and_not_bent() {
    let slice = |left, top| layer::Bar {
        left,
        right: left,
        base: 0.0,
        top,
    };
    // The upper edge is y = 2x, which enters at the origin and leaves half way across.
    let cut = shape::band(&[slice(-1.0, -2.0), slice(3.0, 6.0)]);
    let mut edge = Vec::from_iter(cut.iter().map(|slice| [slice.left, slice.top]));
    edge.dedup();
    assert_eq!(edge, [[0.0, 0.0], [0.5, 1.0], [1.0, 1.0]]);
}

#[test]
fn gathered_figures_share_a_legend_only_if_it_is_the_same() {
    let count = |figures| Figure::gather(figures).to_svg().matches(">fitted<").count();
    assert_eq!(count(vec![fit(80.0), fit(90.0)]), 1);
    assert_eq!(count(vec![fit(80.0), growth(), fit(90.0)]), 2);
}

#[test]
fn a_contour_of_a_bowl_is_one_closed_circle() {
    let (x, y) = (steps(-2.0, 2.0, 40), steps(-3.0, 3.0, 70));
    let z: Vec<f64> = x.iter().flat_map(|x| map(&y, |y| x * x + y * y)).collect();
    let [circle] = &contour::trace(&x, &y, &z, &[2.0])[..] else {
        panic!("one contour")
    };
    assert_eq!(circle.points.first(), circle.points.last());
    // Linear interpolation of x² over a step h errs by at most h² / 4.
    assert!(
        circle
            .points
            .iter()
            .all(|[x, y]| (x * x + y * y - 2.0).abs() <= 0.0025)
    );
}

#[test]
fn lines_break_at_gaps_and_stop_at_the_frame() {
    let paths = shape::paths(&[
        [0.0, 0.0],
        [0.2, 0.2],
        [0.3, f64::NAN],
        [0.5, 0.5],
        [0.7, 1.5],
    ]);
    let [first, second] = &paths[..] else {
        panic!("two paths")
    };
    assert_eq!(first, &[[0.0, 0.0], [0.2, 0.2]]);
    assert!((second[1][0] - 0.6).abs() < 1e-6 && second[1][1] == 1.0);
}

#[test]
fn a_million_points_are_thinned_without_losing_a_spike() {
    let x = steps(0.0, 1.0, 1_000_000);
    let mut y = map(&x, |x| 0.3 + 0.1 * jitter(x * 1e3));
    y[123_457] = 0.99;
    let points: Vec<Point> = x.iter().zip(&y).map(|(&x, &y)| [x, y]).collect();
    for kept in [shape::paths(&points).concat(), shape::dots(points.clone())] {
        assert!(kept.len() < 10_000 && kept.contains(&points[123_457]));
    }
}

#[test]
fn text_bars_are_as_tall_and_wide_as_their_bins() {
    let figure =
        Figure::from(Panel::new("", "").with(Layer::histogram(&[0.0, 1.0, 4.0], &[4.0, 2.0])));
    let text = figure.to_text(43, false);
    let blocks = text.lines().map(|line| line.matches('█').count());
    let widths: Vec<usize> = blocks.filter(|&count| count > 0).collect();
    assert_eq!(widths, [[10; 8], [40; 8]].concat(), "{text}");
}

#[test]
fn overlaid_figures_differ_in_colour_and_pattern() {
    let labels = ["north", "south"].map(String::from);
    let figure = Figure::overlay(&[fit(100.0), fit(80.0)], &labels).unwrap();
    let section = &figure.sections[0];
    let (legend, _) = section.legends(&style::assign(&section.panels));
    let (names, styles): (Vec<_>, Vec<_>) = legend.into_iter().unzip();
    assert_eq!(
        names,
        [
            "north: observed",
            "north: fitted",
            "south: observed",
            "south: fitted"
        ]
    );
    assert_eq!(styles[0].kind, style::Kind::Bars(layer::Bars::Outline));
    assert_eq!(styles[0].colour, styles[1].colour);
    assert!(styles[1].colour != styles[3].colour && styles[1].pattern != styles[3].pattern);
}

#[test]
fn observations_that_figures_share_are_drawn_once() {
    let figure = Figure::overlay(&[growth(), growth()], &[]).unwrap();
    let labels = figure.sections[0].panels[0]
        .layers
        .iter()
        .map(|layer| layer.label.as_str());
    assert_eq!(
        labels.collect::<Vec<_>>(),
        ["", "aged", "1: mean", "", "2: mean"]
    );
}

#[test]
fn unlike_figures_are_not_overlaid() {
    let code = |figures: &[Figure], labels: &[String]| {
        Figure::overlay(figures, labels).unwrap_err().code()
    };
    assert_eq!(code(&[fit(90.0), growth()], &[]), "cannot-overlay");
    assert_eq!(code(&[growth(), growth()], &["one".into()]), "bad-argument");
    assert_eq!(code(&[], &[]), "bad-argument");
}

#[test]
fn reference_lines_close_together_keep_their_labels() {
    let figure = harvest();
    for drawing in [
        figure.to_text(40, false),
        figure.to_text(80, false),
        figure.to_svg(),
    ] {
        assert!(
            ["Fmax", "F0.1", "F40%"]
                .iter()
                .all(|label| drawing.contains(label)),
            "{drawing}"
        );
    }
}
