"""Keyed values, random values and overdispersion: closed forms, and Laplace's method written out by hand."""

from collections.abc import Callable
from itertools import pairwise
from math import exp, log, pi, sqrt

import numpy as np
from scipy import optimize, special, stats

from common import Answers, Array, age_at, integral, slope

SCRIPT = "fitting/years.sfm"
EDGES = [0, 20, 40, 60, 80, 100]
COUNTS = np.array([[52, 33, 24, 9, 2], [31, 30, 25, 22, 12], [70, 31, 15, 4, 0], [40, 35, 20, 18, 7]], dtype=float)
GAINS = np.array([[4.1, 5.3, 4.4], [6.2, 7.0, 6.1], [5.0, 4.2, 5.5], [7.9, 7.1, 8.3]])

# From the parameters and the normal scores, a row of shares for each sample.
Shares = Callable[[Array, Array], Array]


def steady(mortality: float) -> Array:
    """A share (1 - l / 100)^(Z / K) of the animals is above the size l."""
    return np.asarray(-np.diff((1 - np.array(EDGES) / 100) ** (mortality / 0.3)))


def dated(fishing: Array, strengths: Array, date: float) -> Array:
    """Fishing is keyed from 2001 and holds its ends. Year classes are keyed from 1999, and are 1 outside."""

    def number(born: float) -> float:
        exposures = np.diff(np.clip([-np.inf, 2002, 2003, 2004, np.inf], born, date))
        strength = strengths[int(born) - 1999] if 1999 <= born < 1999 + len(strengths) else 1
        return float(strength * exp(-0.2 * (date - born) - exposures @ fishing))

    def in_bin(lower: float, upper: float) -> float:
        # The logarithm of the number is straight between whole years.
        ends = [date - min(age_at(size, 100, 0.3), 200) for size in (upper, lower)]
        ends = sorted({*ends, *(year for year in range(1999, 2005) if ends[0] < year < ends[1])})
        pieces = ((number(a + (b - a) / 4), number(b - (b - a) / 4), b - a) for a, b in pairwise(ends))
        return sum(width * sqrt(x * y) * np.sinh(log(y / x)) / log(y / x) for x, y, width in pieces)

    numbers = np.array([in_bin(*pair) for pair in pairwise(EDGES)])
    return np.asarray(numbers / numbers.sum())


def multinomial(shares: Array) -> float:
    return float(special.xlogy(COUNTS, COUNTS / (COUNTS.sum(axis=1, keepdims=True) * shares)).sum())


def clumped(mortality: float, concentration: float) -> float:
    """SciPy's Dirichlet-multinomial, less a perfect multinomial fit."""
    counts, n = COUNTS[0].astype(int), int(COUNTS[0].sum())
    own = stats.dirichlet_multinomial.logpmf(counts, concentration * steady(mortality), np.array(n))
    return float(stats.multinomial.logpmf(counts, n, counts / n) - own)


def jacobian(f: Callable[[Array], Array], x: Array, step: float) -> Array:
    return np.array([(f(x + step * unit) - f(x - step * unit)) / (2 * step) for unit in np.eye(len(x))]).T


def laplace(shares: Shares, theta: Array, scores: Array) -> tuple[float, Array]:
    """The marginal nll with expected information, and the scores at the mode, by Fisher scoring from `scores`."""
    count, totals = len(scores), np.repeat(COUNTS.sum(axis=1), COUNTS.shape[1])
    while True:
        flat = shares(theta, scores).ravel()
        slopes = jacobian(lambda z: shares(theta, z).ravel(), scores, 1e-4)
        hessian = np.eye(count) + slopes.T @ (slopes * (totals / flat)[:, None])
        step = np.linalg.solve(hessian, slopes.T @ (COUNTS.ravel() / flat) - scores)
        scores = scores + step / max(1, float(np.abs(step).max()))
        if np.abs(step).max() < 1e-7:
            joint = multinomial(shares(theta, scores)) + scores @ scores / 2
            return float(joint + np.linalg.slogdet(hessian)[1] / 2), scores


def fitted(shares: Shares, start: list[float], count: int) -> tuple[float, Array, Array, Array]:
    """The least marginal nll, the estimates, their standard errors and the scores."""
    scores = np.zeros(count)

    def objective(theta: Array) -> float:
        nll, scores[:] = laplace(shares, theta, scores)
        return nll

    def gradient(theta: Array) -> Array:
        return jacobian(lambda x: np.array([objective(x)]), theta, 1e-3).ravel()

    theta = optimize.minimize(objective, start, method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-7}).x
    errors = np.sqrt(np.diag(np.linalg.inv(jacobian(gradient, theta, 1e-3))))
    return objective(theta), theta, errors, scores


def lognormal_values(theta: Array, scores: Array) -> Array:
    variance = log(1 + (theta[1] / theta[0]) ** 2)
    return np.asarray(theta[0] * np.exp(sqrt(variance) * scores - variance / 2))


def gamma_values(theta: Array, scores: Array) -> Array:
    shape = (theta[0] / theta[1]) ** 2
    return np.asarray(special.gammaincinv(shape, special.ndtr(scores)) * theta[0] / shape)


def by_site(values: Callable[[Array, Array], Array]) -> Answers:
    nll, theta, errors, scores = fitted(lambda x, z: np.array([steady(own) for own in values(x, z)]), [0.6, 0.2], 4)
    yield [nll]
    yield [*theta, *values(theta, scores)]
    yield list(errors)


def by_year() -> Answers:
    def log_fishing(theta: Array, scores: Array) -> Array:
        return np.asarray(log(theta[0]) + 0.4 * np.cumsum(scores[:4]))

    def shares(theta: Array, scores: Array) -> Array:
        strengths = lognormal_values(np.array([1, theta[1]]), scores[4:])
        return np.array([dated(np.exp(log_fishing(theta, scores)), strengths, 2001.5 + year) for year in range(4)])

    nll, theta, errors, scores = fitted(shares, [0.41, 0.24], 10)
    yield [nll]
    yield [*theta, *log_fishing(theta, scores)]
    yield list(errors)


def one_way() -> Answers:
    """Gains that are normal about a normal mean for each site: the balanced analysis of variance, which is exact."""
    sites, each = GAINS.shape
    means, within = GAINS.mean(axis=1), GAINS.var(axis=1, ddof=1).mean()
    total = means.var()
    between = total - within / each
    yield [(sites * each * (log(2 * pi) + 1) + sites * (each - 1) * log(within) + sites * log(each * total)) / 2]
    yield [means.mean(), sqrt(between), sqrt(within / 2), *(means.mean() + between / total * (means - means.mean()))]
    yield [sqrt(total / sites)]


def answers() -> Answers:
    fishing, strengths = np.array([0.1, 0.5, 0.3, 0.2]), np.array([2, 0.5, 1.5, 0.7, 1.2, 0.9])

    def nll(own: Array) -> float:
        return multinomial(np.array([dated(own, strengths, 2001.5 + year) for year in range(4)]))

    yield [nll(fishing)]
    yield list(jacobian(lambda own: np.array([nll(own)]), fishing, 1e-5).ravel())
    yield [clumped(0.5, 0.3), clumped(0.5, 40), clumped(0.5, 3000)]
    yield [slope(lambda z: clumped(z, 40), 0.5), slope(lambda c: clumped(0.5, c), 40, 0.1)]
    yield [integral(lambda age: exp(-0.5 * min(age, 2) - 0.2 * max(age - 2, 0)), 0, 200, [2])]
    yield from one_way()
    yield from by_site(lognormal_values)
    yield from by_site(gamma_values)
    yield from by_year()
