//! Data with what a model expects of them, and the residuals beneath.

use super::columns::{extent, median, middles, steps, varies};
use super::data_sets::{height_name, heights, increments, plus_group, share_a_time};
use super::growth::{Band, STEPS, increment_in};
use super::titles::titles;
use super::{Request, rows, series, surveys};
use crate::data::{AgeData, DataSet, PulseData, SizeData, TagData};
use crate::diagnostic::Result;
use crate::diagnostic::wording::number;
use crate::graph::Input;
use crate::inference::kinds::normal_score;
use crate::inference::likelihood::overdispersion::with_effective_size;
use crate::inference::likelihood::{Mixture, Records, expected_shares};
use crate::inference::{Choice, Fit, Problem, Term};
use crate::jit::Points;
use crate::model::{Animal, Model, Rule};
use crate::numeric::{Dual, values};
use crate::output::plot::{Figure, Layer, Panel};
use crate::population::{Resolution, growth};
use crate::script::builtins::Call;

/// The height of panels that have no residuals because there are so many.
const SMALL_HEIGHT: f64 = 0.6;

/// An age class with less of the sample than this goes without a label.
const NAMED_SHARE: f64 = 0.05;

/// With more data sets than this, the residuals are left out unless they are asked for.
const MOST_WITH_RESIDUALS: usize = 4;

pub fn of_fit(request: Request, fit: &Fit) -> Result<Figure> {
    let problem = &fit.problem;
    let samples: Vec<usize> = (0..problem.terms.len())
        .filter(|&term| matches!(*problem.terms[term].data, DataSet::Sizes(_)))
        .collect();
    let mut sections = Vec::from_iter(surveys::keyed_values(fit.summary()));
    let mut others: Vec<usize> = (0..problem.terms.len()).collect();
    if samples.len() > MOST_WITH_RESIDUALS {
        sections.extend(surveys::samples_and_residuals(fit, &samples)?);
        others.retain(|term| !samples.contains(term));
    }
    if !others.is_empty() {
        sections.push(of_terms(
            request,
            (problem, &others),
            &fit.unknowns(),
            fit.resolution,
        )?);
    }
    Ok(Figure::stack(sections))
}

/// `data ~ model` at the model's own values, as one looks before fitting.
pub fn of_pair(request: Request, terms: Vec<Term>) -> Result<Figure> {
    let all = Vec::from_iter(0..terms.len());
    let problem = Problem::new(terms, &Choice::AsTheyStand(Vec::new()))?;
    of_terms(
        request,
        (&problem, &all),
        &problem.start(),
        Resolution::STANDARD,
    )
}

fn of_terms(
    request: Request,
    (problem, terms): (&Problem, &[usize]),
    values: &[f64],
    resolution: Resolution,
) -> Result<Figure> {
    let has_strips = request.residuals || terms.len() <= MOST_WITH_RESIDUALS;
    let mut panels = Vec::new();
    for (&index, title) in terms.iter().zip(titles(problem, terms)) {
        let term = &problem.terms[index];
        let own = problem.fitted(index, values, resolution);
        let model = &own.model;
        let drawer = Drawer {
            call: request.call,
            model,
            resolution,
        };
        let both = |[main, residuals]: [Panel; 2]| (main, Some(residuals));
        let (main, residuals) = match &*term.data {
            DataSet::Sizes(sizes) => both(drawer.sizes(sizes)?),
            DataSet::Pulses(pulses) => both(drawer.pulses(pulses, &own.extras)?),
            DataSet::Tags(tags) => both(drawer.tags(tags)?),
            DataSet::Ages(ages) => both(drawer.ages(ages)?),
            DataSet::Rows(data) => rows::panels(data, &own)?,
            DataSet::Series(data) => series::panels(data, &own)?,
        };
        panels.push(
            main.title(title)
                .height(if has_strips { 1.0 } else { SMALL_HEIGHT }),
        );
        panels.extend(residuals.filter(|_| has_strips).map(Panel::strip));
    }
    Ok(Figure::grid(panels).lettered())
}

struct Drawer<'a> {
    call: &'a Call<'a>,
    model: &'a Model,
    resolution: Resolution,
}

impl Drawer<'_> {
    fn sizes(&self, sizes: &SizeData) -> Result<[Panel; 2]> {
        let shares = expected_shares(sizes, &mut Animal::plain(self.model), self.resolution)?;
        Ok(binned(
            &with_effective_size(sizes, self.model)?,
            &values(&shares),
            Vec::new(),
        ))
    }

    fn pulses(&self, pulses: &PulseData, extras: &[f64]) -> Result<[Panel; 2]> {
        let extras: Vec<Dual<0>> = extras.iter().map(|&extra| extra.into()).collect();
        let mixture = Mixture::new(pulses, Animal::plain(self.model), &extras, self.resolution)?;
        let classes: Vec<Vec<f64>> = mixture.0.iter().map(|cells| values(&cells[1..])).collect();
        let (sizes, total) = (&pulses.sizes, classes.iter().flatten().sum::<f64>());
        let shares = |parts: &Vec<f64>| parts.iter().map(|part| part / total).collect();
        let classes: Vec<Vec<f64>> = classes.iter().map(shares).collect();
        let layers = age_classes(sizes, &pulses.ages, &classes);
        Ok(binned(
            &with_effective_size(sizes, self.model)?,
            &values(&mixture.shares()),
            layers,
        ))
    }

    fn ages(&self, ages: &AgeData) -> Result<[Panel; 2]> {
        let stage = ages.stage.as_deref();
        let measured = |at: &[f64]| {
            let moments = self
                .call
                .noted(growth::size_at_age(self.model, stage, at, None)?);
            let means: Vec<f64> = moments.iter().map(|(mean, _)| *mean).collect();
            self.with_error(stage, moments, &means)
        };
        let x = steps(extent(&ages.age), if varies(&ages.age) { STEPS } else { 1 });
        let band = Band::of_true_values(x.clone(), measured(&x)?);
        // The band is the population's, from which selected animals are expected to stray.
        let scores = match ages.is_selected() {
            true => {
                let chances =
                    Records::Ages(ages).cumulative(Animal::plain(self.model), self.resolution)?;
                chances.iter().map(|&chance| normal_score(chance)).collect()
            }
            false => scores(&ages.size, &measured(&ages.age)?),
        };
        Ok(scattered(
            ["Age", "Size"],
            &ages.age,
            &ages.size,
            &band,
            &scores,
        ))
    }

    /// One band can only be for one time at liberty. If those differ, it is for the median one, and each
    /// tag is put as many SDs from its mean as it lies from the mean for its own time.
    fn tags(&self, tags: &TagData) -> Result<[Panel; 2]> {
        let (time, released) = (median(&tags.time), tags.released.as_deref());
        let date = released.map(median);
        let typical = |sizes: &[f64]| {
            self.increments(tags, sizes.iter().map(|&size| (size, time, date)).collect())
        };
        let own = |row: usize| {
            (
                tags.first[row],
                tags.time[row],
                released.map(|dates| dates[row]),
            )
        };
        let own = self.increments(tags, (0..tags.first.len()).map(own).collect())?;
        let (mut shown, mut name) = (increments(tags), increment_in(time));
        let scores = scores(&shown, &own);
        let is_seasonal = self
            .model
            .stages()
            .iter()
            .filter_map(|stage| stage.law(Rule::Growth))
            .any(|law| law.uses(Input::Time));
        if !share_a_time(tags) || is_seasonal && released.is_some_and(varies) {
            let moved = typical(&tags.first)?.into_iter().zip(&scores);
            shown = moved.map(|((mean, sd), score)| mean + score * sd).collect();
            name = name.replace(" in ", ", adjusted to ");
        }
        let x = steps(
            extent(&tags.first),
            if varies(&tags.first) { STEPS } else { 1 },
        );
        let floor = if self.model.declares(Rule::ErrorSd) {
            f64::NEG_INFINITY
        } else {
            0.0
        };
        let band = Band {
            moments: typical(&x)?,
            x,
            floor,
        };
        Ok(scattered(
            ["Size at release", &name],
            &tags.first,
            &shown,
            &band,
            &scores,
        ))
    }

    /// The moments of the measured increment, with the errors at both ends.
    fn increments(
        &self,
        tags: &TagData,
        liberties: Vec<(f64, f64, Option<f64>)>,
    ) -> Result<Vec<(f64, f64)>> {
        let stage = tags.stage.as_deref();
        let moments = self
            .call
            .noted(growth::increment(self.model, stage, &liberties)?);
        let ends = liberties
            .iter()
            .zip(&moments)
            .map(|((first, ..), (mean, _))| (*first, first + mean));
        let (first, second): (Vec<f64>, Vec<f64>) = ends.unzip();
        self.with_error(stage, self.with_error(stage, moments, &first)?, &second)
    }

    /// Widens each SD by the error in measuring an animal of the matching size.
    fn with_error(
        &self,
        stage: Option<&str>,
        moments: Vec<(f64, f64)>,
        size: &[f64],
    ) -> Result<Vec<(f64, f64)>> {
        let law = self
            .model
            .stage_for(stage, &[Rule::ErrorSd])?
            .need(Rule::ErrorSd)?;
        let mut animal = Animal::plain(self.model);
        let errors = animal.values(law, Points::sizes(size));
        Ok(moments
            .into_iter()
            .zip(errors)
            .map(|((mean, sd), error)| (mean, sd.hypot(*error)))
            .collect())
    }
}

fn expected_heights(sizes: &SizeData, shares: &[f64]) -> Vec<f64> {
    let total = sizes.n();
    let expected: Vec<f64> = shares.iter().map(|share| share * total).collect();
    heights(sizes, &expected)
}

/// One broken line for all classes, since a dozen styles cannot be told apart, and the ages of the
/// larger classes at their peaks.
fn age_classes(sizes: &SizeData, ages: &[f64], classes: &[Vec<f64>]) -> Vec<Layer> {
    let middles = middles(&sizes.drawn_edges());
    let (mut x, mut y, mut layers) = (Vec::new(), Vec::new(), Vec::new());
    for (&age, shares) in ages.iter().zip(classes) {
        let heights = expected_heights(sizes, &shares[..middles.len()]);
        let top = extent(&heights)[1];
        let shown = |&height: &f64| {
            if height > 0.01 * top {
                height
            } else {
                f64::NAN
            }
        };
        x.extend(middles.iter().chain([&f64::NAN]));
        y.extend(heights.iter().map(shown).chain([f64::NAN]));
        if shares.iter().sum::<f64>() >= NAMED_SHARE
            && let Some(peak) = heights.iter().position(|&height| height == top)
        {
            layers.push(Layer::marker(middles[peak], top).label(format!("age {}", number(age))));
        }
    }
    layers.insert(0, Layer::line(&x, &y).dashed().label("age classes"));
    layers
}

/// The residuals are Pearson's, for a sample of the effective size.
fn binned(sizes: &SizeData, shares: &[f64], classes: Vec<Layer>) -> [Panel; 2] {
    let (total, effective) = (sizes.n(), sizes.effective_size());
    let residual = |(count, share): (&f64, &f64)| {
        if count / total == *share {
            0.0
        } else {
            (count / total - share) * (effective / share).sqrt()
        }
    };
    let residuals: Vec<f64> = sizes.counts.iter().zip(shares).map(residual).collect();
    let observed = Layer::histogram(&sizes.drawn_edges(), &heights(sizes, &sizes.counts));
    let expected = Layer::line(
        &middles(&sizes.drawn_edges()),
        &expected_heights(sizes, shares),
    );
    let main = Panel::new("Size", height_name(sizes))
        .with(observed.grey().label("observed"))
        .with(expected.label("model"));
    [
        main.with_all(classes).with_all(plus_group(sizes)),
        Panel::new("Size", "Residual").with(Layer::residuals(&sizes.drawn_edges(), &residuals)),
    ]
}

/// How many SDs each value lies from its mean.
fn scores(values: &[f64], moments: &[(f64, f64)]) -> Vec<f64> {
    let score = |(value, (mean, sd)): (&f64, &(f64, f64))| (value - mean) / sd;
    values.iter().zip(moments).map(score).collect()
}

fn scattered(
    [across, up]: [&str; 2],
    x: &[f64],
    y: &[f64],
    band: &Band,
    scores: &[f64],
) -> [Panel; 2] {
    let main = Panel::new(across, up)
        .with_all(band.spread().map(|spread| spread.label("95% band")))
        .with(Layer::points(x, y).grey().label("animals"))
        .with(band.mean().label("model"));
    let residuals = [
        Layer::horizontal(0.0),
        Layer::points(x, scores).grey().label("animals"),
    ];
    [main, Panel::new(across, "Residual").with_all(residuals)]
}
