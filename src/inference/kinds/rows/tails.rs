//! Each distribution's two tails, in logarithms so that both keep their digits, and its quantiles.

use super::densities::{
    BadArgument, Checked, blend, chances, checked, dispersion, ends, ln_density, never,
    of_logarithm, of_parts, whole,
};
use crate::model::{Density, Form};
use crate::numeric::Dual;
use crate::numeric::gamma::{Tails, beta_tails, certain, gamma_tails, swapped};

/// The chances of `y` or less, and of more. For a count, `y` is whole.
fn simple<const N: usize>(form: Form, own: &[Dual<N>], y: Dual<N>) -> Tails<N> {
    let normal = |z: Dual<N>| [z, -z].map(Dual::ln_normal_cdf);
    // ln of a/(a + b) and of b/(a + b), from b/a.
    let split = |ratio: Dual<N>| [-ratio.ln_1p(), ratio.ln() - ratio.ln_1p()];
    match form {
        _ if y.value.is_infinite() => certain(y.value > 0.0),
        Form::Normal => normal((y - own[0]) / own[1]),
        Form::Student => match ((y - own[0]) / own[1], dispersion(own[2])) {
            // The beta's tails have no slope to give at the centre.
            (z, _) if z.value.abs() < 1e-6 => {
                let mass = z * (ln_density(form, own, own[0].value) + own[1].ln()).exp();
                [(mass + 0.5).ln(), (-mass + 0.5).ln()]
            }
            (z, df) => {
                let outer = beta_tails(df * 0.5, 0.5.into(), split(z.square() / df))[0] - 2f64.ln();
                if z.value < 0.0 {
                    [outer, outer.ln_complement()]
                } else {
                    [outer.ln_complement(), outer]
                }
            }
        },
        Form::Uniform if y.value <= own[0].value || y.value >= own[1].value => {
            certain(y.value > own[0].value)
        }
        Form::Uniform => [y - own[0], own[1] - y].map(|part| (part / (own[1] - own[0])).ln()),
        _ if y.value < 0.0 => certain(false),
        Form::Lognormal if y.value == 0.0 => certain(false),
        Form::Lognormal => {
            let [mean, sd] = of_logarithm(own[0], own[1]);
            normal((y.ln() - mean) / sd)
        }
        Form::Gamma => gamma_tails((own[0] / own[1]).square(), y * own[0] / own[1].square()),
        Form::Poisson => swapped(gamma_tails(y + 1.0, own[0])),
        Form::NegativeBinomial => beta_tails(
            dispersion(own[1]),
            y + 1.0,
            split(own[0] / dispersion(own[1])),
        ),
        _ if y.value >= own[0].value.round() => certain(true),
        Form::BetaBinomial if own[1].value.min(own[2].value) > -200.0 => {
            beta_binomial(own, y.value)
        }
        Form::Binomial | Form::BetaBinomial => {
            beta_tails(-y + own[0].value.round(), y + 1.0, swapped(chances(own)))
        }
    }
}

/// Sums each side from `k` outwards, by the ratio of neighbouring masses. The smaller sum gives both tails.
fn beta_binomial<const N: usize>(own: &[Dual<N>], k: f64) -> Tails<N> {
    /// A side that has grown this much holds the mode, and so is not the smaller.
    const HUGE: f64 = 1e200;
    let (n, [alpha, beta]) = (
        own[0].value.round(),
        chances(own).map(|ln| dispersion(own[3]) * ln.exp()),
    );
    // The mass at j and above, for the shapes a and b, over that at j.
    let upwards = |first: f64, a: Dual<N>, b: Dual<N>| {
        let (mut j, mut term, mut sum) = (first, Dual::ONE, Dual::ONE);
        while j < n && sum.value < HUGE && (term.value > 1e-18 * sum.value || b.value < 1.0) {
            term = term * ((a + j) / (b + (n - j - 1.0))) * ((n - j) / (j + 1.0));
            (j, sum) = (j + 1.0, sum + term);
        }
        if sum.value < HUGE {
            sum.ln()
        } else {
            f64::INFINITY.into()
        }
    };
    let below = ln_density(Form::BetaBinomial, own, k) + upwards(n - k, beta, alpha);
    let above = ln_density(Form::BetaBinomial, own, k + 1.0) + upwards(k + 1.0, alpha, beta);
    if below.value < above.value {
        [below, below.ln_complement()]
    } else {
        [above.ln_complement(), above]
    }
}

/// ln of the chance between two points with these tails, taken from the nearer side.
fn between<const N: usize>(lower: Tails<N>, upper: Tails<N>) -> Dual<N> {
    let (most, least) = if lower[0].value < upper[1].value {
        (upper[0], lower[0])
    } else {
        (lower[1], upper[1])
    };
    if most.value > least.value {
        most + (least - most).ln_complement()
    } else {
        never()
    }
}

impl Density<usize> {
    /// The chances below and above `y`. That of `y` itself goes below if `is_included`.
    pub(in crate::inference) fn tails<const N: usize>(
        &self,
        arguments: &[Dual<N>],
        y: Dual<N>,
        is_included: bool,
    ) -> Checked<Tails<N>> {
        let past = |[lo, hi]: [Dual<N>; 2]| match y.value {
            y if y < lo.value || (y == lo.value && !is_included) => Some(certain(false)),
            y if y > hi.value || (y == hi.value && is_included) => Some(certain(true)),
            _ => None,
        };
        Ok(match self {
            Self::Simple(form, places) => {
                let count = || {
                    whole(y.value)
                        .map_or(y.value.floor(), |k| k - f64::from(!is_included))
                        .into()
                };
                simple(
                    *form,
                    checked(*form, places, arguments)?,
                    if form.is_of_counts() { count() } else { y },
                )
            }
            Self::Mixture(share, parts) => {
                let [a, b] = of_parts(arguments[*share], parts, [never(); 2], |part| {
                    part.tails(arguments, y, is_included)
                })?;
                [0, 1].map(|side| blend(arguments[*share], [a[side], b[side]]))
            }
            Self::Truncated(inner, places) => {
                let [lo, hi] = ends("truncated", places, arguments)?;
                if let Some(tails) = past([lo, hi]) {
                    return Ok(tails);
                }
                let (seen, here) = (
                    inner.ln_seen(arguments, [lo, hi])?,
                    inner.tails(arguments, y, is_included)?,
                );
                [
                    between(inner.tails(arguments, lo, false)?, here) - seen,
                    between(here, inner.tails(arguments, hi, true)?) - seen,
                ]
            }
            Self::Censored(inner, places) => match past(ends("censored", places, arguments)?) {
                Some(tails) => tails,
                None => inner.tails(arguments, y, is_included)?,
            },
            Self::Formula(_) => [f64::NAN.into(); 2],
        })
    }

    /// ln of the chance from one end to the other, both included.
    pub(super) fn ln_seen<const N: usize>(
        &self,
        arguments: &[Dual<N>],
        [lo, hi]: [Dual<N>; 2],
    ) -> Checked<Dual<N>> {
        match between(
            self.tails(arguments, lo, false)?,
            self.tails(arguments, hi, true)?,
        ) {
            seen if seen.value.is_finite() => Ok(seen),
            _ => Err(BadArgument {
                distribution: "truncated",
                argument: "lo",
                value: lo.value,
                need: "such that the distribution has some chance from there to `hi`",
            }),
        }
    }

    /// Whether single values can have a chance above 0.
    pub(super) fn has_atoms(&self) -> bool {
        self.parts().iter().any(|part| {
            matches!(part, Self::Censored(..))
                || matches!(part, Self::Simple(form, _) if form.is_of_counts())
        })
    }

    /// A value past an end of a censored distribution counts as that end.
    pub(super) fn as_recorded(&self, arguments: &[Dual<0>], y: f64) -> f64 {
        match self {
            Self::Censored(_, [lo, hi]) => y.max(arguments[*lo].value).min(arguments[*hi].value),
            _ => y,
        }
    }

    /// The least value with at least this `chance` at or below it, by bisection among all floats in their order.
    pub(super) fn quantile(&self, arguments: &[Dual<0>], chance: f64) -> Checked<f64> {
        const FARTHEST: f64 = 1e100;
        let float = |rank: i64| f64::from_bits(rank.unsigned_abs()).copysign(rank as f64);
        let (mut low, mut high) = (-(FARTHEST.to_bits() as i64), FARTHEST.to_bits() as i64);
        while high.abs_diff(low) > 1 {
            let middle = low.midpoint(high);
            match self.tails(arguments, float(middle).into(), true)?[0].value >= chance.ln() {
                true => high = middle,
                false => low = middle,
            }
        }
        // A count's step begins a hair early, since rounding is forgiven.
        Ok(if self.has_atoms() {
            whole(float(high).next_up()).map_or(float(high), |k| k + 0.0)
        } else {
            float(high)
        })
    }
}
