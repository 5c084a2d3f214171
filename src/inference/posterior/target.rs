//! The posterior density, in coordinates where it is nearly a standard normal.
//!
//! A bounded parameter is sampled by its logarithm or its logit. A random value whose spread is s is
//! sampled by u, where its normal score is
//!
//! ```text
//! z = s b / q + u / √q,   q = 1 + s² k
//! ```
//!
//! and k and b/k are the information on its deviation and the data's estimate of it. So u is the score
//! itself where the data say little, and the value's error where they say much, and neither makes a
//! funnel. All are then whitened by the fit's information.

use nalgebra::{DMatrix, DVector};
use statrs::statistics::Statistics;

use crate::diagnostic::{Error, Result, codes};
use crate::inference::laplace::Moments;
use crate::inference::likelihood::Order;
use crate::inference::objective::{Evaluation, Point};
use crate::inference::optimise::Scale;
use crate::inference::simulate::{Purpose, normal, stream};
use crate::inference::{Fit, Parameter, Problem, Role, prior};
use crate::model::{Linked, Process};
use crate::numeric::Dual;
use crate::population::Resolution;

/// From the whole line to a number's range.
#[derive(Clone, Copy)]
pub enum Link {
    Plain,
    /// The bound, and the side of it that is allowed.
    Log(f64, f64),
    Logit(f64, f64),
}

impl Link {
    fn of(parameter: &Parameter) -> Self {
        match prior::range(parameter) {
            [lower, upper] if lower.is_finite() && upper.is_finite() => Self::Logit(lower, upper),
            [lower, _] if lower.is_finite() => Self::Log(lower, 1.0),
            [_, upper] if upper.is_finite() => Self::Log(upper, -1.0),
            _ => Self::Plain,
        }
    }

    /// The number at `y`, and the logarithm of its slope's size.
    pub fn at(self, y: f64) -> [Dual<1>; 2] {
        let y = Dual::variable(y, 0);
        match self {
            Self::Plain => [y, Dual::ZERO],
            Self::Log(bound, side) => [y.exp() * side + bound, y],
            Self::Logit(lower, upper) => {
                let [ln_below, ln_above] = [-y, y].map(|y| -y.ln_add(Dual::ZERO));
                [
                    ln_below.exp() * (upper - lower) + lower,
                    ln_below + ln_above,
                ]
            }
        }
    }

    /// The slope of the number by its link, where the number is `x`.
    pub fn slope_at(self, x: f64) -> f64 {
        match self {
            Self::Plain => 1.0,
            Self::Log(bound, _) => x - bound,
            Self::Logit(lower, upper) => (x - lower) * (upper - x) / (upper - lower),
        }
    }

    pub fn inverse(self, x: f64) -> f64 {
        match self {
            Self::Plain => x,
            Self::Log(bound, side) => ((x - bound) * side).ln(),
            Self::Logit(lower, upper) => ((x - lower) / (upper - x)).ln(),
        }
    }
}

/// A part of the whitening: the coordinates at `rows` gain `matrix` times the position at `columns`.
struct Factor {
    rows: Vec<usize>,
    columns: Vec<usize>,
    matrix: DMatrix<f64>,
}

impl Factor {
    fn add_product(&self, position: &[f64], coordinates: &mut [f64]) {
        for (&column, own) in self.columns.iter().zip(self.matrix.column_iter()) {
            for (&row, entry) in self.rows.iter().zip(own.as_slice()) {
                coordinates[row] += entry * position[column];
            }
        }
    }

    /// The chain rule, from slopes of the energy by the coordinates to those of the density by the position.
    fn pull_back(&self, slopes: &[f64], gradient: &mut [f64]) {
        for (&column, own) in self.columns.iter().zip(self.matrix.column_iter()) {
            let entries = self.rows.iter().zip(own.as_slice());
            gradient[column] -= entries
                .map(|(&row, entry)| entry * slopes[row])
                .sum::<f64>();
        }
    }
}

/// All that follows from a position, short of the data. It is kept, so that sampling does not allocate.
#[derive(Default)]
pub struct Place {
    coordinates: Vec<f64>,
    /// Each parameter, and ln of its slope.
    linked: Vec<[Dual<1>; 2]>,
    moments: Vec<Moments>,
    /// For each random value: its [`score`], its deviation, and itself.
    scores: Vec<[Dual<2>; 2]>,
    deviations: Vec<f64>,
    values: Vec<Linked>,
    /// The parameters and the random values.
    pub unknowns: Vec<f64>,
    /// The slopes of the energy: first by the unknowns, and in the end by the coordinates.
    slopes: Vec<f64>,
}

pub struct Target<'f> {
    pub problem: &'f Problem,
    /// One for each unknown. Those of the random values serve only the quadratic.
    pub links: Vec<Link>,
    /// k and b, for each random value.
    pulls: Vec<[f64; 2]>,
    centre: DVector<f64>,
    factors: Vec<Factor>,
    resolution: Resolution,
}

/// A score, with its slopes by u and by the spread; and ln of the former, with the same.
fn score([k, b]: [f64; 2], u: f64, spread: f64) -> [Dual<2>; 2] {
    let (u, s) = (Dual::variable(u, 0), Dual::variable(spread, 1));
    let q = s.square() * k + 1.0;
    [s * b / q + u / q.sqrt(), q.ln() * -0.5]
}

impl<'f> Target<'f> {
    pub fn new(fit: &'f Fit) -> Result<Self> {
        let (problem, free) = (&fit.problem, fit.estimates.len());
        let mut links = Vec::from_iter(problem.free.iter().map(Link::of));
        let values = inside_bounds(fit);
        let moved = (values != fit.estimates)
            .then(|| {
                problem
                    .clone()
                    .evaluate(Point::Free(&values), fit.resolution)
            })
            .transpose()?;
        let there = moved.as_ref().unwrap_or(&fit.evaluation);
        let mut centre = DVector::zeros(free + problem.random.len());
        (0..free).for_each(|i| centre[i] = links[i].inverse(values[i]));
        let slopes = DVector::from_fn(free, |i, _| links[i].at(centre[i])[0].slopes[0]);
        let root = root_covariance(problem, there, &links, &slopes, &values)?;
        let (mut factors, mut pulls) = (Vec::new(), vec![[0.0; 2]; problem.random.len()]);
        for block in there.marginal.iter().flat_map(|marginal| marginal.scored()) {
            let (sds, count) = (
                block.covariance.diagonal().map(f64::sqrt),
                block.places.len(),
            );
            let mut by_parameters = block.slopes;
            for (i, &place) in block.places.iter().enumerate() {
                let (spread, variance) = (block.spreads[i], sds[i] * sds[i]);
                if spread > 0.0 {
                    pulls[place] = [
                        (variance.recip() - 1.0).max(0.0) / (spread * spread),
                        block.scores[i] / (variance * spread),
                    ];
                }
                let by_spread = score(pulls[place], 0.0, spread)[0].slopes[1];
                (0..free).for_each(|j| {
                    by_parameters[(i, j)] = (by_parameters[(i, j)]
                        - by_spread * block.spread_slopes[(i, j)])
                        * slopes[j]
                        / sds[i]
                });
            }
            let correlation = block.covariance.component_div(&(&sds * sds.transpose()));
            let mut matrix = (by_parameters * &root).resize_horizontally(free + count, 0.0);
            matrix.columns_mut(free, count).copy_from(
                &correlation
                    .cholesky()
                    .map_or_else(|| DMatrix::identity(count, count), |own| own.l()),
            );
            let rows = Vec::from_iter(block.places.iter().map(|place| free + place));
            factors.push(Factor {
                columns: (0..free).chain(rows.iter().copied()).collect(),
                rows,
                matrix,
            });
        }
        factors.push(Factor {
            rows: (0..free).collect(),
            columns: (0..free).collect(),
            matrix: root,
        });
        links.extend(
            problem
                .positive_values(&values)
                .into_iter()
                .map(|is_positive| {
                    if is_positive {
                        Link::Log(0.0, 1.0)
                    } else {
                        Link::Plain
                    }
                }),
        );
        let mut target = Self {
            problem,
            links,
            pulls,
            centre,
            factors,
            resolution: fit.resolution,
        };
        if target.is_good_when_rough() {
            target.resolution = Resolution::ROUGH;
        }
        Ok(target)
    }

    pub fn dimension(&self) -> usize {
        self.centre.len()
    }

    /// Positions that are spread as the posterior would be, were it normal.
    pub fn scattered(&self, count: usize) -> Vec<Vec<f64>> {
        let mut random = stream(0, Purpose::Posterior, [0, 1]);
        (0..count)
            .map(|_| (0..self.dimension()).map(|_| normal(&mut random)).collect())
            .collect()
    }

    /// Whether the roughest solution is off by nearly the same amount all over the posterior.
    fn is_good_when_rough(&self) -> bool {
        /// An error with this SD moves no mean by more than as many of its SDs: twice the error of a thousand draws.
        const ALLOWED: f64 = 0.06;
        let error = |position: &Vec<f64>| {
            let unknowns = self.unknowns(position).ok()?;
            let [rough, fine] = [Resolution::ROUGH, self.resolution].map(|resolution| {
                self.problem
                    .conditional(&unknowns, Order::Value, resolution)
            });
            Some(rough.ok()?.evaluation.nll - fine.ok()?.evaluation.nll)
        };
        let errors: Option<Vec<f64>> = self.scattered(16).iter().map(error).collect();
        errors.is_some_and(|errors| errors.std_dev() < ALLOWED)
    }

    /// Moves `place` to `position`.
    pub fn locate(&self, position: &[f64], place: &mut Place) -> Result<()> {
        let (problem, free) = (self.problem, self.problem.free.len());
        self.centre.as_slice().clone_into(&mut place.coordinates);
        for factor in &self.factors {
            factor.add_product(position, &mut place.coordinates);
        }
        place.linked.clear();
        let links = self.links[..free].iter().zip(&place.coordinates);
        place.linked.extend(links.map(|(link, &y)| link.at(y)));
        place.unknowns.clear();
        place
            .unknowns
            .extend(place.linked.iter().map(|[x, _]| x.value));
        place.moments = problem.moments(&place.unknowns)?;
        place.scores.clear();
        place.values.clear();
        for (members, Moments { distribution, .. }) in problem.random.members().zip(&place.moments)
        {
            let spread = distribution.spread().value;
            place.deviations.clear();
            for i in members {
                place
                    .scores
                    .push(score(self.pulls[i], place.coordinates[free + i], spread));
                place.deviations.push(spread * place.scores[i][0].value);
            }
            place.values.extend(distribution.values(&place.deviations));
        }
        place
            .unknowns
            .extend(place.values.iter().map(|value| value.value));
        Ok(())
    }

    /// The parameters and the random values at `position`.
    pub fn unknowns(&self, position: &[f64]) -> Result<Vec<f64>> {
        let mut place = Place::default();
        self.locate(position, &mut place)?;
        Ok(place.unknowns)
    }

    /// The data's negative log-likelihood. Its gradient is added to `gradient`, if there is room for one.
    pub fn data(&self, unknowns: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let order = if gradient.is_empty() {
            Order::Value
        } else {
            Order::Gradient
        };
        let found = self
            .problem
            .conditional(unknowns, order, self.resolution)?
            .evaluation;
        found
            .scores
            .iter()
            .for_each(|scores| scores.add_to(gradient));
        found.impossible.map_or(Ok(found.nll), Err)
    }

    /// ln of the density at `position`, up to a constant. Its gradient is written to `gradient`.
    /// `data` is [`Self::data`], or a stand-in for it.
    pub fn ln_density(
        &self,
        position: &[f64],
        place: &mut Place,
        gradient: &mut [f64],
        data: impl FnOnce(&[f64], &mut [f64]) -> Result<f64>,
    ) -> Result<f64> {
        self.locate(position, place)?;
        let (problem, free) = (self.problem, self.problem.free.len());
        let Place {
            linked,
            moments,
            scores,
            values,
            unknowns,
            slopes,
            ..
        } = place;
        slopes.clear();
        slopes.resize(unknowns.len(), 0.0);
        let mut energy = data(unknowns, slopes)?;
        for (members, moments) in problem.random.members().zip(&*moments) {
            let (spread, mut by_deviation, mut by_spread) =
                (moments.distribution.spread(), 0.0, 0.0);
            for i in members.rev() {
                let ([z, ln_stretch], by_value) = (scores[i], slopes[free + i]);
                moments
                    .slopes_of(values[i])
                    .for_each(|(place, slope)| slopes[place] += by_value * slope);
                // Each deviation of a walk moves all the values after it.
                by_deviation = by_value * values[i].slopes[2]
                    + if moments.distribution.process == Process::Walk {
                        by_deviation
                    } else {
                        0.0
                    };
                let own = (z.square() * 0.5 - ln_stretch)
                    .moved_by(&(z * Dual::variable(spread.value, 1)), by_deviation);
                (energy, slopes[free + i], by_spread) =
                    (energy + own.value, own.slopes[0], by_spread + own.slopes[1]);
            }
            moments
                .slopes_of(spread)
                .for_each(|(place, slope)| slopes[place] += by_spread * slope);
        }
        for (i, (parameter, [x, ln_stretch])) in problem.free.iter().zip(&*linked).enumerate() {
            let penalty = match &parameter.prior {
                Some(own) => prior::penalty(own, x.value).0,
                // Shares count only by their ratios, and those of exponentials are flat over all that sum to 1.
                None if parameter.role == Role::Share => {
                    Dual::variable(x.value, 0) * problem.free_shares().len() as f64
                }
                None => Dual::ZERO,
            };
            energy += penalty.value - ln_stretch.value;
            slopes[i] = (slopes[i] + penalty.slopes[0]) * x.slopes[0] - ln_stretch.slopes[0];
        }
        gradient.fill(0.0);
        for factor in &self.factors {
            factor.pull_back(slopes, gradient);
        }
        Ok(-energy)
    }
}

/// The estimates, with any that is within an error of a bound moved to where the posterior's mass lies.
fn inside_bounds(fit: &Fit) -> Vec<f64> {
    let inside = |(i, parameter): (usize, &Parameter)| {
        let ([lower, upper], value) = (prior::range(parameter), fit.estimates[i]);
        let width = fit.evaluation.information[(i, i)]
            .sqrt()
            .recip()
            .min(fit.evaluation.gradient[i].abs().recip());
        let size = Scale::of(parameter).size(value).min(upper - lower);
        let margin = 0.5 * width.min(if size.is_finite() { 0.5 * size } else { 1.0 });
        value.max(lower + margin).min(upper - margin)
    };
    fit.problem.free.iter().enumerate().map(inside).collect()
}

/// A root of the parameters' covariance on their links, where a unit moves them by `slopes`.
fn root_covariance(
    problem: &Problem,
    at: &Evaluation,
    links: &[Link],
    slopes: &DVector<f64>,
    values: &[f64],
) -> Result<DMatrix<f64>> {
    let mut information = at.information.component_mul(&(slopes * slopes.transpose()));
    for (i, parameter) in problem.free.iter().enumerate() {
        // Where the data say nothing, a logarithm or a logit varies by about 1.
        let widest = if let Link::Plain = links[i] {
            30.0 * Scale::of(parameter).size(values[i]).min(1e6)
        } else {
            1.0
        };
        information[(i, i)] = information[(i, i)] * (1.0 + 1e-10) + widest.powi(-2);
    }
    let root = information
        .cholesky()
        .and_then(|factors| factors.l().transpose().try_inverse());
    root.filter(|root| root.iter().all(|x| x.is_finite()))
        .ok_or_else(|| {
            Error::new(
                &codes::NO_POSTERIOR,
                "the likelihood cannot be worked out near the estimates of this fit",
                "give the parameters priors and better starting values, and fit again",
            )
        })
}
