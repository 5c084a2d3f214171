//! One row's log density, with its gradient and its information by the arguments of its distribution.
//!
//! The plain families have their expected information. The others have the observed one, from
//! differences of the exact gradient, and a `log_density` has its exact second derivatives.

use super::densities::{Checked, chances, dispersion, of_logarithm};
use crate::inference::likelihood::Order;
use crate::model::{Density, Form, Observation};
use crate::numeric::Dual;
use crate::numeric::special::ln_gamma_derivative;

/// No family has more arguments.
const LANES: usize = 4;

pub struct RowDerivatives<'o> {
    observation: &'o Observation,
    /// The positions of the formulas that can move. The first `direct` are the distribution's own arguments.
    pub moving: Vec<usize>,
    direct: usize,
    arguments: Vec<Dual<LANES>>,
    /// By those that move: the gradient of the log density, and the information, row by row.
    pub gradient: Vec<f64>,
    pub information: Vec<f64>,
    nearby: Vec<f64>,
    steps: Vec<f64>,
}

/// The family whose expected information serves for `density`, if any does.
pub fn plain_form(density: &Density<usize>) -> Option<Form> {
    match density {
        Density::Simple(form, _) if *form != Form::BetaBinomial => Some(*form),
        _ => None,
    }
}

impl<'o> RowDerivatives<'o> {
    pub fn new(observation: &'o Observation) -> Self {
        let (width, own) = (
            observation.formulas.len(),
            observation.density.arguments().count(),
        );
        let moving =
            Vec::from_iter((0..width).filter(|&position| observation.formulas.moves(position)));
        Self {
            observation,
            direct: moving.partition_point(|&position| position < own),
            arguments: vec![Dual::ZERO; own],
            gradient: vec![0.0; moving.len()],
            information: vec![0.0; moving.len().pow(2)],
            nearby: vec![0.0; moving.len()],
            steps: vec![0.0; own],
            moving,
        }
    }

    /// The log density at `y`, where the formulas have `values`. If it is finite, the derivatives are filled in.
    #[inline]
    pub fn at<const N: usize>(&mut self, values: &[Dual<N>], y: f64, order: Order) -> Checked<f64> {
        self.arguments
            .iter_mut()
            .zip(values)
            .for_each(|(own, given)| own.value = given.value);
        let ln = self.differentiate(y)?;
        if order == Order::Information && ln.is_finite() {
            self.information.fill(0.0);
            match plain_form(&self.observation.density) {
                Some(form) => self.add_expected(form),
                None => self.add_observed(y),
            }
            self.add_curvatures(values);
        }
        Ok(ln)
    }

    #[inline]
    fn differentiate(&mut self, y: f64) -> Checked<f64> {
        let (mut first, direct) = (0, &self.moving[..self.direct]);
        loop {
            for (k, &position) in direct.iter().enumerate() {
                self.arguments[position] =
                    Dual::variable(self.arguments[position].value, k.wrapping_sub(first));
            }
            let ln = self.observation.density.ln_at(&self.arguments, y)?;
            self.gradient[first..self.direct]
                .iter_mut()
                .zip(ln.slopes)
                .for_each(|(own, slope)| *own = slope);
            first += LANES;
            if first >= self.direct {
                return Ok(ln.value);
            }
        }
    }

    #[inline]
    fn add_expected(&mut self, form: Form) {
        let (own, count, information) = (&self.arguments[..], self.direct, &mut self.information);
        let mut add = |root: Dual<LANES>, weight: f64| {
            for i in (0..count).filter(|_| weight > 0.0 && weight.is_finite()) {
                (0..count).for_each(|j| {
                    information[i * count + j] += weight * root.slopes[i] * root.slopes[j]
                });
            }
        };
        match form {
            Form::Normal | Form::Lognormal => {
                let [mean, sd] = if form == Form::Normal {
                    [own[0], own[1]]
                } else {
                    of_logarithm(own[0], own[1])
                };
                add(mean, sd.value.powi(-2));
                add(sd, 2.0 * sd.value.powi(-2));
            }
            Form::Gamma => {
                let shape = (own[0] / own[1]).square();
                add(own[0], own[1].value.powi(-2));
                add(
                    shape,
                    if shape.value > 1e4 {
                        0.5 * shape.value.powi(-2)
                    } else {
                        ln_gamma_derivative(2, shape.value) - shape.value.recip()
                    },
                );
            }
            // Lange, Little and Taylor (1989), with the scale made orthogonal to the degrees of freedom.
            Form::Student => {
                let (df, nu) = (dispersion(own[2]), dispersion(own[2]).value);
                let (on_scale, cross) = (2.0 * nu / (nu + 3.0), -2.0 / ((nu + 1.0) * (nu + 3.0)));
                let on_df = match nu > 200.0 {
                    true => 3.5 * nu.powi(-4),
                    false => {
                        0.25 * (ln_gamma_derivative(2, 0.5 * nu)
                            - ln_gamma_derivative(2, 0.5 * nu + 0.5))
                            - (nu + 5.0) / (2.0 * nu * (nu + 1.0) * (nu + 3.0))
                    }
                };
                add(own[0], (nu + 1.0) / (nu + 3.0) * own[1].value.powi(-2));
                add(own[1].ln().moved_by(&df, cross / on_scale), on_scale);
                add(df, on_df - cross * cross / on_scale);
            }
            Form::Uniform => add((own[1] - own[0]).ln(), 1.0),
            Form::Poisson => add(own[0], own[0].value.recip()),
            // The information on the size has no closed form, so the square of its score stands in.
            Form::NegativeBinomial => {
                add(
                    own[0],
                    (own[0].value * (1.0 + own[0].value / own[1].value)).recip(),
                );
                add(
                    own[1],
                    self.gradient.last().map_or(0.0, |score| score * score),
                );
            }
            Form::Binomial | Form::BetaBinomial => chances(own)
                .into_iter()
                .for_each(|ln| add(ln, own[0].value * ln.value.exp())),
        }
    }

    fn add_observed(&mut self, y: f64) {
        /// The step, as a share of an argument's own scale.
        const STEP: f64 = 1e-6;
        let (density, count) = (&self.observation.density, self.moving.len());
        if matches!(density, Density::Formula(_)) {
            return;
        }
        scales(density, &self.arguments, &mut self.steps);
        std::mem::swap(&mut self.gradient, &mut self.nearby);
        for j in 0..self.direct {
            let position = self.moving[j];
            let (value, step) = (self.arguments[position].value, STEP * self.steps[position]);
            self.arguments[position].value += step;
            // An argument with no slope belongs to a part that was not chosen.
            if step.is_normal()
                && self.nearby[j] != 0.0
                && self.differentiate(y).is_ok_and(f64::is_finite)
            {
                for i in 0..self.direct {
                    let half = 0.5 * (self.nearby[i] - self.gradient[i]) / step;
                    self.information[i * count + j] += half;
                    self.information[j * count + i] += half;
                }
            }
            self.arguments[position].value = value;
        }
        std::mem::swap(&mut self.gradient, &mut self.nearby);
    }

    fn add_curvatures<const N: usize>(&mut self, values: &[Dual<N>]) {
        let (count, place) = (self.moving.len(), |position: usize| {
            self.moving.binary_search(&position).ok()
        });
        for curvature in &self.observation.curvatures {
            let Some(own) = place(curvature.formula) else {
                continue;
            };
            let weight = self.gradient[own];
            let Some((parts, first)) = &curvature.by_parts else {
                // A kink has no second derivative, so the square of the score stands in.
                self.information[own * count + own] += weight;
                continue;
            };
            let pairs = parts
                .clone()
                .flat_map(|a| parts.clone().map(move |b| [a, b]));
            for (pair, second) in pairs
                .zip(&values[*first..])
                .filter(|(_, second)| second.value.is_finite())
            {
                if let [Some(i), Some(j)] = pair.map(place) {
                    self.information[i * count + j] -= weight * second.value;
                }
            }
        }
    }
}

/// Writes for each argument a change that is large for it, in a direction that keeps it valid. Gives
/// the distribution's width, or 0 if it is of counts.
fn scales(density: &Density<usize>, arguments: &[Dual<LANES>], steps: &mut [f64]) -> f64 {
    /// A share or a mean count may be 0.
    const LEAST: f64 = 1e-6;
    match density {
        Density::Simple(form, places) => {
            let at = |k: usize| places.get(k).map_or(0.0, |&place| arguments[place].value);
            let own = match form {
                Form::Normal | Form::Student => [at(1), at(1), at(2), 0.0],
                Form::Lognormal | Form::Gamma => [at(0).min(at(1)), at(1), 0.0, 0.0],
                Form::Uniform => [at(0) - at(1), at(1) - at(0), 0.0, 0.0],
                Form::Poisson | Form::NegativeBinomial => [at(0).max(LEAST), at(1), 0.0, 0.0],
                Form::Binomial | Form::BetaBinomial => [0.0, -1.0, -1.0, at(3)],
            };
            places
                .iter()
                .zip(own)
                .for_each(|(&place, step)| steps[place] = step);
            if form.is_of_counts() {
                0.0
            } else {
                own[0].abs()
            }
        }
        Density::Mixture(place, parts) => {
            let share = arguments[*place].value;
            steps[*place] = share.min(1.0 - share).max(LEAST).copysign(0.5 - share);
            parts
                .iter()
                .map(|part| scales(part, arguments, steps))
                .fold(0.0, f64::max)
        }
        Density::Truncated(inner, [lo, hi]) | Density::Censored(inner, [lo, hi]) => {
            let (width, outwards) = (
                scales(inner, arguments, steps),
                matches!(density, Density::Truncated(..)),
            );
            (steps[*lo], steps[*hi]) = if outwards {
                (-width, width)
            } else {
                (width, -width)
            };
            width
        }
        Density::Formula(place) => {
            steps[*place] = 1.0;
            0.0
        }
    }
}
