"""Observations of a script's own: SciPy's distributions, and fits by its general optimiser."""

from collections.abc import Callable
from math import log, sqrt

import numpy as np
from scipy import integrate, optimize, special, stats

from common import Answers, Array

SCRIPT = "fitting/observe.sfm"
Y = np.array([1.0, 3.0, 8.0])
COUNTS = np.array([[0, 2, 1, 1], [5, 3, 8, 6], [2, 2, 0, 4], [9, 14, 11, 8], [1, 0, 0, 2]], dtype=float)
GAINS = np.array([0, 0, 1.2, 0.4, 3.1, 0, 2.2, 5.0, 0.9, 1.7])


def fitted(nll: Callable[[Array], float], start: list[float]) -> Answers:
    """The least `nll`, the estimates, and their standard errors."""
    x = optimize.minimize(nll, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}).x
    steps = 1e-3 * np.eye(len(x))
    hessian = [[nll(x + a + b) - nll(x + a - b) - nll(x - a + b) + nll(x - a - b) for a in steps] for b in steps]
    yield [nll(x), *x]
    yield list(np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / 4e-6))))


def densities() -> Answers:
    normal, student, poisson = stats.norm(4, 2), stats.t(3, 4, 2), stats.poisson(4)
    gamma, lognormal = stats.gamma(4), stats.lognorm(sqrt(log(1.25)), scale=4 / sqrt(1.25))
    clumped, binomial, uneven = stats.nbinom(2, 1 / 3), stats.binom(9, 0.4), stats.betabinom(9, 2, 3)
    continuous, counts = [normal, lognormal, gamma, student, stats.uniform(0, 9)], [poisson, clumped, binomial, uneven]
    logarithms = [own.logpdf(Y) for own in continuous] + [own.logpmf(Y) for own in counts]
    below = [own.cdf(1) for own in continuous] + [own.cdf(0) for own in counts]
    above = [own.sf(6) for own in continuous] + [own.sf(5) for own in counts]
    every = continuous + counts
    yield [-own.sum() for own in logarithms]
    yield [3 * log(d.cdf(8) - low) - own.sum() for d, own, low in zip(every, logarithms, below, strict=True)]
    yield [-log(d.cdf(2) * high) - own[1] for d, own, high in zip(every, logarithms, above, strict=True)]
    yield [-np.log(0.3 / 9 + 0.7 * np.exp(own)).sum() for own in logarithms[:5]]


def far_tails() -> Answers:
    yield [
        -special.log_ndtr(-90),
        90.5**2 / 2 + log(sqrt(2 * np.pi)) + special.log_ndtr(-90),
        -special.logsumexp(stats.poisson.logpmf(np.arange(900, 1000), 2)),
        3000 - log(1 + 3000 + 3000**2 / 2 + 3000**3 / 6),
        -stats.t.logsf(1e9, 3),
        2000 * log(19),
    ]


def poisson_groups(x: Array) -> float:
    """Laplace's method for a normal effect on the logarithm of each group's mean."""

    def of_group(counts: Array) -> float:
        z = optimize.brentq(lambda z: z + x[1] * (4 * np.exp(x[0] + x[1] * z) - counts.sum()), -9, 9, xtol=1e-14)
        mean = np.exp(x[0] + x[1] * z)
        return float(z * z / 2 - stats.poisson.logpmf(counts, mean).sum() + log(1 + 4 * mean * x[1] ** 2) / 2)

    return sum(map(of_group, COUNTS))


def tobit(x: Array) -> float:
    return -float(np.where(GAINS > 0, stats.norm.logpdf(GAINS, *x), stats.norm.logcdf(0, *x)).sum())


def grown() -> float:
    """Growth that is logistic in size, seasonal, and faster in the warm."""

    def size(first: float, released: float, warmth: float) -> float:
        def rate(t: float, size: Array) -> Array:
            return np.asarray(0.05 * warmth * size * (1 - size / 90) * (1 + 0.5 * np.sin(2 * np.pi * t)))

        return float(integrate.solve_ivp(rate, (released, released + 1.3), [first], rtol=1e-11, atol=1e-11).y[0, -1])

    rows = [(20, 0.1, 10, 33), (20, 0.1, 16, 41), (55, 0.7, 16, 75)]
    return -sum(float(stats.norm.logpdf(second, size(*given), 2)) for *given, second in rows)


def answers() -> Answers:
    yield from densities()
    yield from far_tails()
    yield from fitted(poisson_groups, [1, 1])
    yield from fitted(tobit, [1, 2])
    yield from fitted(lambda x: -float(stats.nbinom.logpmf(COUNTS, x[1], x[1] / (x[0] + x[1])).sum()), [4, 1])
    yield from fitted(
        lambda x: -float(stats.betabinom.logpmf(COUNTS, 15, x[0] * x[1], (1 - x[0]) * x[1]).sum()), [0.3, 3]
    )
    yield from fitted(lambda x: -float(stats.logistic.logpdf(GAINS, *x).sum()), [1, 1])
    yield [grown()]
