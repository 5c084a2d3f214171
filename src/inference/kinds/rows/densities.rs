//! The logarithm of each distribution's density or mass, constants included.
//!
//! A dispersion enters only through `ln_rising`, which goes to 0 as it grows, so a huge one gives the
//! limiting distribution and not rounding error.

use crate::data::RowData;
use crate::diagnostic::wording::number;
use crate::diagnostic::{Error, codes};
use crate::model::{Density, Form};
use crate::numeric::Dual;
use crate::numeric::gamma::{ln_gamma_kernel, ln_rising};
use crate::numeric::special::LN_SQRT_2PI;

pub type Checked<T> = Result<T, BadArgument>;

/// An argument that its distribution cannot have.
#[derive(Clone, Copy, Debug)]
pub struct BadArgument {
    pub distribution: &'static str,
    pub argument: &'static str,
    pub value: f64,
    pub need: &'static str,
}

impl BadArgument {
    #[cold]
    pub fn in_row(self, data: &RowData, row: usize) -> Error {
        let Self {
            distribution,
            argument,
            value,
            need,
        } = self;
        let value = if value.is_nan() {
            "not a number".to_owned()
        } else {
            number(value)
        };
        let message = format!(
            "in {}, the `{argument}` of `{distribution}` is {value}, but must be {need}",
            data.described(row)
        );
        let help = "check that row and the starting values; bounds on the parameters, as in `param sd = 1 in 0..`, keep a fit where the formula makes sense";
        Error::new(&codes::BAD_ARGUMENT, message, help).at(&data.observation.span)
    }
}

pub(super) fn never<const N: usize>() -> Dual<N> {
    f64::NEG_INFINITY.into()
}

/// The whole number that `x` is, but for rounding.
pub(super) fn whole(x: f64) -> Option<f64> {
    let near = if x == x as i64 as f64 { x } else { x.round() };
    ((x - near).abs() <= 1e-9 * near.abs().max(1.0)).then_some(near)
}

/// A dispersion, with infinity made finite.
pub(super) fn dispersion<const N: usize>(x: Dual<N>) -> Dual<N> {
    if x.value > 1e100 { 1e100.into() } else { x }
}

/// The mean and SD of a lognormal's logarithm.
pub(super) fn of_logarithm<const N: usize>(mean: Dual<N>, sd: Dual<N>) -> [Dual<N>; 2] {
    let variance = (sd / mean).square().ln_1p();
    [mean.ln() - variance * 0.5, variance.sqrt()]
}

/// ln p and ln(1 − p), made to agree. Then only their difference counts, and a Hessian by them is the true one.
pub(super) fn chances<const N: usize>(own: &[Dual<N>]) -> [Dual<N>; 2] {
    match own[1].value.is_finite() && own[2].value.is_finite() && N > 0 {
        true => {
            let total = own[1].exp() + own[2].exp();
            let ln_total = total.chain(
                if (total.value - 1.0).abs() < 1e-12 {
                    0.0
                } else {
                    total.value.ln()
                },
                total.value.recip(),
            );
            [own[1] - ln_total, own[2] - ln_total]
        }
        false => [own[1], own[2]],
    }
}

/// ln(share·eᵃ + (1 − share)·eᵇ), with a slope by the share even where that is 0 or 1.
pub(super) fn blend<const N: usize>(share: Dual<N>, logarithms: [Dual<N>; 2]) -> Dual<N> {
    /// A part with no share may be far likelier than the other, and its slope must stay finite.
    const STEEPEST: f64 = 300.0;
    let parts = || {
        [share, -share + 1.0]
            .into_iter()
            .zip(logarithms)
            .filter(|(_, ln)| ln.value > f64::NEG_INFINITY)
    };
    let Some(top) = parts()
        .filter(|(share, _)| share.value > 0.0)
        .map(|(_, ln)| ln.value)
        .reduce(f64::max)
    else {
        return never();
    };
    parts()
        .map(|(share, ln)| share * (ln - top).min(STEEPEST.into()).exp())
        .sum::<Dual<N>>()
        .ln()
        + top
}

/// `find` for each part of a mixture. One with no share need not be valid, and counts only for the share's slope.
pub(super) fn of_parts<const N: usize, T: Copy>(
    share: Dual<N>,
    parts: &[Density<usize>; 2],
    unused: T,
    find: impl Fn(&Density<usize>) -> Checked<T>,
) -> Checked<[T; 2]> {
    let (is_fixed, share) = (share.slopes == [0.0; N], share.value);
    if !(0.0..=1.0).contains(&share) {
        return Err(BadArgument {
            distribution: "mixture",
            argument: "share",
            value: share,
            need: "from 0 to 1",
        });
    }
    let of = |part, share: f64| match share == 0.0 {
        true if is_fixed => Ok(unused),
        true => Ok(find(part).unwrap_or(unused)),
        false => find(part),
    };
    Ok([of(&parts[0], share)?, of(&parts[1], 1.0 - share)?])
}

/// The ends of a truncated or censored distribution.
pub(super) fn ends<const N: usize>(
    distribution: &'static str,
    places: &[usize; 2],
    arguments: &[Dual<N>],
) -> Checked<[Dual<N>; 2]> {
    let [lo, hi] = places.map(|place| arguments[place]);
    match lo.value <= hi.value {
        true => Ok([lo, hi]),
        false if hi.value.is_nan() => Err(BadArgument {
            distribution,
            argument: "hi",
            value: hi.value,
            need: "`lo` or more",
        }),
        false => Err(BadArgument {
            distribution,
            argument: "lo",
            value: lo.value,
            need: "`hi` or less",
        }),
    }
}

/// The arguments at `places`, which follow one another, if they suit `form`.
#[inline]
pub(super) fn checked<'a, const N: usize>(
    form: Form,
    places: &[usize],
    arguments: &'a [Dual<N>],
) -> Checked<&'a [Dual<N>]> {
    let own = &arguments[places[0]..][..places.len()];
    let check = |is_sound: bool, argument, value, need| match is_sound {
        true => Ok(()),
        false => Err(BadArgument {
            distribution: form.name(),
            argument,
            value,
            need,
        }),
    };
    let finite = |k: usize, name| check(own[k].value.is_finite(), name, own[k].value, "finite");
    let positive = |k: usize, name| check(own[k].value > 0.0, name, own[k].value, "above 0");
    let spread = |k: usize, name| positive(k, name).and(finite(k, name));
    match form {
        Form::Normal => finite(0, "mean").and(spread(1, "sd")),
        Form::Lognormal | Form::Gamma => spread(0, "mean").and(spread(1, "sd")),
        Form::Student => finite(0, "centre")
            .and(spread(1, "scale"))
            .and(positive(2, "df")),
        Form::Uniform => finite(0, "lo").and(finite(1, "hi")).and(check(
            own[1].value > own[0].value,
            "hi",
            own[1].value,
            "above `lo`",
        )),
        Form::Poisson | Form::NegativeBinomial => {
            check(own[0].value >= 0.0, "mean", own[0].value, "0 or more").and(finite(0, "mean"))?;
            if form == Form::Poisson {
                Ok(())
            } else {
                positive(1, "size")
            }
        }
        Form::Binomial | Form::BetaBinomial => {
            let [n, ln_p, ln_q] = [0, 1, 2].map(|k| own[k].value);
            check(
                whole(n).is_some_and(|n| n >= 0.0),
                "n",
                n,
                "a whole number of 0 or more",
            )?;
            if ln_p.is_nan() || ln_q.is_nan() {
                check(
                    false,
                    "p",
                    if ln_p.is_nan() {
                        -ln_q.exp_m1()
                    } else {
                        ln_p.exp()
                    },
                    "from 0 to 1",
                )?;
            }
            if form == Form::Binomial {
                Ok(())
            } else {
                positive(3, "concentration")
            }
        }
    }?;
    Ok(own)
}

fn ln_factorial(k: f64) -> f64 {
    statrs::function::factorial::ln_factorial(k as u64)
}

/// k × a logarithm, which is 0 for k = 0 whatever that is.
fn times<const N: usize>(k: f64, ln: Dual<N>) -> Dual<N> {
    if k == 0.0 { Dual::ZERO } else { ln * k }
}

/// `ln_rising` of c·eˡⁿ, which may underflow.
fn ln_rising_share<const N: usize>(c: Dual<N>, ln: Dual<N>, k: f64) -> Dual<N> {
    match ln.value + c.value.ln() < -200.0 && k > 0.0 {
        true => (ln + c.ln()) * (1.0 - k) + ln_factorial(k - 1.0),
        false => ln_rising(c * ln.exp(), k.into()),
    }
}

/// For arguments that are [`checked`].
#[inline]
pub(super) fn ln_density<const N: usize>(form: Form, own: &[Dual<N>], y: f64) -> Dual<N> {
    let k = match form.is_of_counts().then(|| whole(y)) {
        None => y,
        Some(Some(k)) if k >= 0.0 => k,
        Some(_) => return never(),
    };
    match form {
        Form::Normal => ((own[0] - y) / own[1]).ln_normal_pdf() - own[1].ln(),
        Form::Gamma if y == 0.0 && own[0].value == own[1].value => -own[0].ln(),
        Form::Lognormal | Form::Gamma if y <= 0.0 => never(),
        Form::Lognormal => {
            let [mean, sd] = of_logarithm(own[0], own[1]);
            ((mean - y.ln()) / sd).ln_normal_pdf() - (sd * y).ln()
        }
        Form::Gamma => ln_gamma_kernel((own[0] / own[1]).square(), own[0].recip() * y) - y.ln(),
        Form::Student => {
            let (z, df) = ((own[0] - y) / own[1], dispersion(own[2]));
            ln_rising(df * 0.5, 0.5.into())
                - (df + 1.0) * 0.5 * (z.square() / df).ln_1p()
                - own[1].ln()
                - LN_SQRT_2PI
        }
        Form::Uniform if (own[0].value..=own[1].value).contains(&y) => -(own[1] - own[0]).ln(),
        Form::Uniform => never(),
        Form::Poisson | Form::NegativeBinomial if k > 0.0 && own[0].value == 0.0 => never(),
        Form::Poisson => times(k, own[0].ln()) - own[0] - ln_factorial(k),
        Form::NegativeBinomial => {
            let size = dispersion(own[1]);
            ln_rising(size, k.into()) + times(k, own[0].ln())
                - (size + k) * (own[0] / size).ln_1p()
                - ln_factorial(k)
        }
        Form::Binomial | Form::BetaBinomial => {
            let (n, [ln_p, ln_q]) = (own[0].value.round(), chances(own));
            let chance = times(k, ln_p) + times(n - k, ln_q);
            if k > n || chance.value == f64::NEG_INFINITY {
                return never();
            }
            let ways = if k == 0.0 || k == n {
                0.0
            } else {
                ln_factorial(n) - ln_factorial(k) - ln_factorial(n - k)
            };
            match own.get(3).copied().map(dispersion) {
                Some(c) => {
                    chance + ways + ln_rising_share(c, ln_p, k) + ln_rising_share(c, ln_q, n - k)
                        - ln_rising(c, n.into())
                }
                None => chance + ways,
            }
        }
    }
}

impl Density<usize> {
    /// ln of the density or the mass at `y`.
    pub(in crate::inference) fn ln_at<const N: usize>(
        &self,
        arguments: &[Dual<N>],
        y: f64,
    ) -> Checked<Dual<N>> {
        Ok(match self {
            Self::Simple(form, places) => ln_density(*form, checked(*form, places, arguments)?, y),
            Self::Mixture(share, parts) => blend(
                arguments[*share],
                of_parts(arguments[*share], parts, never(), |part| {
                    part.ln_at(arguments, y)
                })?,
            ),
            Self::Truncated(inner, places) => {
                let [lo, hi] = ends("truncated", places, arguments)?;
                let seen = inner.ln_seen(arguments, [lo, hi])?;
                if (lo.value..=hi.value).contains(&y) {
                    inner.ln_at(arguments, y)? - seen
                } else {
                    never()
                }
            }
            Self::Censored(inner, places) => match ends("censored", places, arguments)? {
                [lo, _] if y <= lo.value => inner.tails(arguments, lo, true)?[0],
                [_, hi] if y >= hi.value => inner.tails(arguments, hi, false)?[1],
                _ => inner.ln_at(arguments, y)?,
            },
            Self::Formula(place) => match arguments[*place] {
                ln if ln.value < f64::INFINITY => ln,
                Dual { value, .. } => {
                    return Err(BadArgument {
                        distribution: "log_density",
                        argument: "x",
                        value,
                        need: "a number below infinity",
                    });
                }
            },
        })
    }

    /// NaN where it is not known.
    pub(super) fn mean(&self, arguments: &[Dual<0>]) -> f64 {
        let at = |place: usize| arguments[place].value;
        match self {
            Self::Simple(Form::Uniform, own) => at(own[0]).midpoint(at(own[1])),
            Self::Simple(form, own) if form.has_trials() => at(own[0]) * at(own[1]).exp(),
            Self::Simple(_, own) => at(own[0]),
            Self::Mixture(share, parts) => {
                let shares = [at(*share), 1.0 - at(*share)].into_iter().zip(&**parts);
                shares
                    .filter(|(share, _)| *share != 0.0)
                    .map(|(share, part)| share * part.mean(arguments))
                    .sum()
            }
            Self::Truncated(..) | Self::Censored(..) | Self::Formula(_) => f64::NAN,
        }
    }

    /// Why `y` could not be at any values of the parameters nearby, and what to do, if that is plain.
    fn fault(&self, arguments: &[Dual<0>], y: f64) -> Option<(String, &'static str)> {
        let outside = |name: &str, ends: &[usize]| {
            let [lo, hi] = [0, 1].map(|end| arguments[ends[end]].value);
            (y < lo || y > hi).then(|| {
                (
                    format!(
                        "`{name}` allows only values from {} to {}",
                        number(lo),
                        number(hi)
                    ),
                    "correct that row, or widen the ends",
                )
            })
        };
        match self {
            Self::Simple(form, own) => match (form, form.name()) {
                (Form::Uniform, name) => outside(name, own),
                (Form::Lognormal | Form::Gamma, name) if y <= 0.0 => Some((
                    format!("`{name}` allows only values above 0"),
                    "correct that row; for true zeros use mixture(share, poisson(0), ...), and for values too small to measure use `censored`",
                )),
                (_, name) if form.is_of_counts() && whole(y).is_none_or(|k| k < 0.0) => Some((
                    format!("`{name}` needs a count, which is a whole number of 0 or more"),
                    "give the number of animals, not a share, a mean or a raised count",
                )),
                _ if form.has_trials() && y > arguments[own[0]].value => Some((
                    format!(
                        "the count is above its `n` of {}",
                        number(arguments[own[0]].value)
                    ),
                    "correct that row; `n` is the number examined, with those counted among them",
                )),
                _ => None,
            },
            Self::Mixture(share, parts) => match (
                arguments[*share].value,
                parts.each_ref().map(|part| part.fault(arguments, y)),
            ) {
                (0.0, [_, only]) | (1.0, [only, _]) => only,
                (_, [a, b]) => a.and(b),
            },
            Self::Truncated(inner, ends) => {
                outside("truncated", ends).or_else(|| inner.fault(arguments, y))
            }
            Self::Censored(inner, _) => inner.fault(arguments, y),
            Self::Formula(_) => None,
        }
    }
}

#[cold]
pub(super) fn no_chance(data: &RowData, row: usize, arguments: &[Dual<0>]) -> Error {
    let (why, help) = data.observation.density.fault(arguments, data.observed()[row]).unwrap_or((
        "the model gives that no chance".to_owned(),
        "check that row, the units and the starting values; a chance of exactly 0 or 1, as from `knife_edge`, allows no exception",
    ));
    Error::new(
        &codes::IMPOSSIBLE_DATA,
        format!("in {}, {why}", data.described(row)),
        help,
    )
    .at(&data.observation.span)
}
