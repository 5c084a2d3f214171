"""Tags and ages: dense product rules over the traits, and closed forms."""

from math import exp, hypot, log

import numpy as np
from scipy import stats

from common import Answers, gamma, gauss, integral, lognormal, normal

SCRIPT = "fitting/likelihoods.sfm"


def gompertz(first: float, second: float, time: float, first_sd: float) -> float:
    """The density of `second`, for animals that can grow at `first`."""
    (L, by_L), (K, by_K) = gauss(max(first, 30), 160, 150), gauss(0, 1.6, 150)
    by_L, by_K = by_L * lognormal(L, 70, 7), by_K * gamma(K, 0.4, 0.12)
    true = L[:, None] * (first / L[:, None]) ** np.exp(-K * time)
    return float(by_L @ stats.norm.pdf(second, true, np.hypot(first_sd, 0.02 * true)) @ by_K / by_L.sum())


def straight(first: float, second: float, time: float) -> float:
    gain = 1 - exp(-0.4 * time)
    return normal(first + (second - first) / gain, 80, 12) / gain / float(stats.norm.sf(first, 80, 12))


def by_moments(first: float, second: float, time: float) -> float:
    """Smith and Botsford's normal increment, cut off at 0 and then blurred."""
    gain = 1 - exp(-0.4 * time)
    mean, sd = (80 - first) * gain, 12 * gain
    error = 0.02 * hypot(first, first + mean)
    seen = second - first
    blurred = integral(lambda x: normal(x, mean, sd) * normal(seen, x, error), 0, 200, [seen, seen + 10])
    return blurred / float(stats.norm.sf(0, mean, sd))


def answers() -> Answers:
    tags = [(12, 25, 1.0), (40, 47, 0.5), (66, 65, 2.0), (85, 88, 1.0)]
    ages = [(1, 9), (3, 33), (6, 50), (15, 78)]
    yield [
        -sum(log(gompertz(first, second, time, 0.02 * first)) for first, second, time in tags),
        -sum(log(gompertz(3, size, age, 0)) for age, size in ages),
    ]
    yield [-sum(log(straight(*tag)) for tag in [(20, 41, 1.0), (70, 72, 0.5), (110, 113, 2.0)])]
    yield [-sum(log(by_moments(*tag)) for tag in [(20, 41, 1.0), (70, 69, 0.5), (95, 97, 2.0)])]
