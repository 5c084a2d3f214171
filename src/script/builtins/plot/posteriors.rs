//! Draws from a posterior: marginals beside their priors, pairs, traces, and the data among new data.

use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::cannot_plot;
use super::columns::{extent, middles, pick, rising, steps};
use super::data_sets::{height_name, heights, increments};
use super::titles::titles;
use super::uncertainty::over_keys;
use crate::data::{DataSet, SizeData};
use crate::diagnostic::Result;
use crate::diagnostic::wording::counted;
use crate::inference::posterior::{Marginal, Posterior, Prior};
use crate::inference::simulate::{Purpose, stream};
use crate::inference::{KeyedName, unkeyed};
use crate::output::plot::{Figure, Layer, Panel};
use crate::script::List;
use crate::script::builtins::posterior::Sampled;

const MOST_PANELS: usize = 12;
const MOST_PAIRED: usize = 6;

/// Of more draws than this, an even spread is drawn.
const MOST_POINTS: usize = 500;

/// The draws from which new data are made.
const REPLICATES: usize = 200;

pub fn of_kind(sampled: &Sampled, kind: &str) -> Result<Figure> {
    match kind {
        "marginals" => Ok(marginals(sampled)),
        "pairs" => pairs(sampled),
        "traces" => Ok(traces(&sampled.posterior)),
        "predictive" => predictive(sampled),
        _ => Err(cannot_plot(
            format!("a posterior has no plot of the kind {kind:?}"),
            "use \"marginals\", \"pairs\", \"traces\" or \"predictive\"",
        )),
    }
}

fn small(panels: Vec<Panel>) -> Figure {
    let height = if panels.len() > 1 { 0.55 } else { 1.0 };
    Figure::grid(panels.into_iter().map(|panel| panel.height(height)))
}

/// A histogram for each parameter without keys, and a band for each name with them.
fn marginals(Sampled { fit, posterior }: &Sampled) -> Figure {
    let label = if posterior.has_data {
        "posterior"
    } else {
        "draws"
    };
    let alone = fit
        .problem
        .free
        .iter()
        .zip(&posterior.draws)
        .filter(|(parameter, _)| unkeyed(&parameter.name) == parameter.name);
    let histograms = Vec::from_iter(alone.map(|(parameter, draws)| {
        let [lo, _, hi] = Marginal::interval(draws, 0.998);
        let (edges, mut densities) = (steps([lo, hi], 30), [0.0; 30]);
        for x in draws.iter().filter(|x| (lo..=hi).contains(x)) {
            densities[edges[1..30].partition_point(|edge| edge <= x)] +=
                30.0 / ((hi - lo) * draws.len() as f64);
        }
        // A little of the prior beyond the draws shows which way it pulls.
        let x = steps(
            [
                (1.3 * lo - 0.3 * hi).max(parameter.lower),
                (1.3 * hi - 0.3 * lo).min(parameter.upper),
            ],
            100,
        );
        let prior = Prior::of(parameter).map(|prior| {
            Layer::line(&x, &Vec::from_iter(x.iter().map(|&x| prior.density(x)))).label("prior")
        });
        Panel::new(&parameter.name, "Density")
            .with(Layer::histogram(&edges, &densities).grey().label(label))
            .with_all(prior)
    }));
    let band = |KeyedName { name, keys, .. }: &KeyedName| {
        let interval = |name: String| {
            Some(Marginal::interval(
                &posterior.draws[posterior.names.iter().position(|own| *own == name)?],
                0.95,
            ))
        };
        let all = Some(Vec::from_iter(keys.names(name).map(interval)))
            .filter(|all| all.iter().any(Option::is_some))?;
        let [lower, median, upper] = [0, 1, 2]
            .map(|end| Vec::from_iter(all.iter().map(|own| own.map_or(f64::NAN, |own| own[end]))));
        Some(
            over_keys(
                &List::of_keys(keys).to_column()?,
                name,
                [&median, &lower, &upper],
                "95% interval",
            )
            .height(0.6),
        )
    };
    let bands = Vec::from_iter(fit.summary().keyed.iter().filter_map(band));
    let histograms = (!histograms.is_empty()).then(|| small(histograms));
    Figure::stack(
        histograms
            .into_iter()
            .chain((!bands.is_empty()).then(|| Figure::grid(bands))),
    )
}

fn thinned(draws: &[f64]) -> Vec<f64> {
    draws
        .iter()
        .step_by(draws.len().div_ceil(MOST_POINTS))
        .copied()
        .collect()
}

/// The most correlated pairs of parameters, or all of them if they are few.
fn pairs(Sampled { fit, posterior }: &Sampled) -> Result<Figure> {
    let count = fit
        .estimates
        .len()
        .max(posterior.names.len().min(2))
        .min(10 * MOST_PAIRED);
    if count < 2 {
        return Err(cannot_plot(
            "pairs need two parameters, and this posterior has one",
            "leave `kind` out",
        ));
    }
    let draws = Vec::from_iter(posterior.draws[..count].iter().map(|own| thinned(own)));
    let all = Vec::from_iter((0..count).flat_map(|a| (a + 1..count).map(move |b| [a, b])));
    let correlation = |&[a, b]: &[usize; 2]| {
        draws[a].iter().covariance(draws[b].iter())
            / (draws[a].iter().std_dev() * draws[b].iter().std_dev())
    };
    let mut shown = rising(&Vec::from_iter(
        all.iter().map(|pair| -correlation(pair).abs()),
    ));
    shown.truncate(MOST_PANELS);
    shown.sort_unstable();
    let panel = |&pair: &usize| {
        let [a, b] = all[pair];
        Panel::new(&posterior.names[a], &posterior.names[b])
            .with(Layer::points(&draws[a], &draws[b]).grey())
    };
    Ok(small(shown.iter().map(panel).collect()))
}

/// Those of the values whose chains agree least, or of all if they are few.
fn traces(posterior: &Posterior) -> Figure {
    let mut shown = rising(&Vec::from_iter(
        posterior.marginals(0.95).iter().map(|own| -own.rhat),
    ));
    shown.truncate(MOST_PAIRED);
    shown.sort_unstable();
    let each = posterior.len() / posterior.chains;
    let x = thinned(&Vec::from_iter((1..=each).map(|draw| draw as f64)));
    let panel =
        |&unknown: &usize| {
            let chains = (1..).zip(posterior.draws[unknown].chunks(each));
            Panel::new("Draw", &posterior.names[unknown])
                .height(0.4)
                .with_all(chains.map(|(chain, own)| {
                    Layer::line(&x, &thinned(own)).label(format!("chain {chain}"))
                }))
        };
    let figure = Figure::column(shown.iter().map(panel));
    match posterior.names.len() - shown.len() {
        0 => figure,
        more => figure.title(format!(
            "The values with the highest rhat, and not {}",
            counted(more, "other")
        )),
    }
}

/// Each data set inside the band that holds 95% of new data like it.
fn predictive(Sampled { fit, posterior }: &Sampled) -> Result<Figure> {
    /// Of more data sets than this, an even spread is drawn.
    const MOST_SETS: usize = 24;
    let terms = &fit.problem.terms;
    let shown = Vec::from_iter((0..terms.len()).step_by(terms.len().div_ceil(MOST_SETS)));
    let replicate = |number: usize| {
        let mut random = stream(1, Purpose::Posterior, [number as u64, 3]);
        let unknowns = posterior.unknowns(number * posterior.len() / REPLICATES);
        shown
            .iter()
            .map(|&term| fit.problem.maker(term, &unknowns, fit.resolution)?(&mut random))
            .collect::<Result<Vec<_>>>()
    };
    let all = Vec::from_par_iter((0..REPLICATES).into_par_iter().map(replicate))
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let titles = titles(&fit.problem, &shown);
    let panel = |(place, &term): (usize, &usize)| {
        let (data, new) = (
            &*terms[term].data,
            Vec::from_iter(all.iter().map(|sets| &sets[place])),
        );
        let panel = data
            .sizes()
            .map_or_else(|| scattered(data, &new), |sizes| binned(sizes, &new));
        panel.title(&titles[place])
    };
    Ok(small(shown.iter().enumerate().map(panel).collect()).lettered())
}

fn with_band(panel: Panel, x: &[f64], intervals: &[[f64; 3]], observed: Layer) -> Panel {
    let [lower, median, upper] =
        [0, 1, 2].map(|end| Vec::from_iter(intervals.iter().map(|own| own[end])));
    panel
        .with(Layer::band(x, &lower, &upper).label("95% of new data"))
        .with(Layer::line(x, &median).label("median"))
        .with(observed.grey().label("observed"))
}

fn binned(sizes: &SizeData, new: &[&DataSet]) -> Panel {
    let counts = Vec::from_iter(
        new.iter()
            .filter_map(|data| data.sizes())
            .map(|own| heights(sizes, &own.counts[..sizes.counts.len()])),
    );
    let intervals =
        Vec::from_iter((0..sizes.counts.len()).map(|bin| {
            Marginal::interval(&Vec::from_iter(counts.iter().map(|own| own[bin])), 0.95)
        }));
    let x = middles(&sizes.drawn_edges());
    with_band(
        Panel::new("Size", height_name(sizes)),
        &x,
        &intervals,
        Layer::points(&x, &heights(sizes, &sizes.counts)),
    )
}

/// The names of the axes for a data set that is not in bins, and its points.
fn points(data: &DataSet) -> ([&str; 2], [Vec<f64>; 2]) {
    match data {
        DataSet::Tags(tags) => (
            ["Size at release", "Increment"],
            [tags.first.clone(), increments(tags)],
        ),
        DataSet::Ages(ages) => (["Age", "Size"], [ages.age.clone(), ages.size.clone()]),
        DataSet::Rows(rows) if let Some(across) = rows.across() => (
            [&rows.observation.arguments[across].name, data.noun()],
            [rows.columns[1 + across].to_vec(), rows.observed().to_vec()],
        ),
        DataSet::Series(series)
            if let Some(dates) = &series.time
                && series.by_gear().len() == 1 =>
        {
            (
                ["Time", super::series::name(series)],
                [dates.clone(), series.value.clone()],
            )
        }
        _ => {
            let observed = data.columns()[0].1;
            (
                ["Row", data.noun()],
                [
                    (1..=observed.len()).map(|row| row as f64).collect(),
                    observed.to_vec(),
                ],
            )
        }
    }
}

/// New values are pooled by the nearest of some of the data's own places across.
fn scattered(data: &DataSet, new: &[&DataSet]) -> Panel {
    const MOST_PLACES: usize = 20;
    let ([across, up], [x, y]) = points(data);
    let mut places = pick(&x, &rising(&x));
    places.dedup();
    if places.len() > MOST_PLACES {
        places = steps(extent(&x), MOST_PLACES / 2);
    }
    let (edges, mut pools) = (middles(&places), vec![Vec::new(); places.len()]);
    for (_, [x, y]) in new.iter().map(|data| points(data)) {
        x.iter()
            .zip(y)
            .for_each(|(x, y)| pools[edges.partition_point(|edge| edge < x)].push(y));
    }
    let (places, intervals): (Vec<f64>, Vec<_>) = places
        .into_iter()
        .zip(pools)
        .filter(|(_, pool)| !pool.is_empty())
        .map(|(place, pool)| (place, Marginal::interval(&pool, 0.95)))
        .unzip();
    with_band(
        Panel::new(across, up),
        &places,
        &intervals,
        Layer::points(&thinned(&x), &thinned(&y)),
    )
}
