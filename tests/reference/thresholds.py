"""Thresholds that traits and asymptotes meet."""

from math import exp, inf, log, sqrt

import numpy as np
from scipy import stats

from common import Answers, Curve, age_at, gamma, gauss, integral, lognormal, normal, shares, slope

SCRIPT = "time/thresholds.sfm"

COUNTS = [40, 50, 50, 60, 60, 50, 40, 30, 20, 50, 10, 40, 5]


def domed_yield() -> float:
    """The root of L − l falls evenly with age, so each life is a quadrature on a fine, even grid."""
    shares_of_life = np.linspace(0, 1, 20_001)

    def of_animal(limit: float) -> float:
        end = sqrt(limit) / 1.7
        size = limit * (1 - (1 - shares_of_life) ** 2)
        fishing = 0.45 * np.exp(-0.5 * ((size - 45) / 3) ** 2)
        deaths, step = 0.38 + fishing, end * shares_of_life[1]
        alive = np.exp(-step * (np.cumsum(deaths) - (deaths + deaths[0]) / 2))
        landed = 1e-5 * size**3 * fishing * alive
        return float(step * (landed.sum() - landed[-1] / 2) + landed[-1] / deaths[-1])

    limits, weights = gauss(0, 400, 200)
    return float((weights * gamma(limits, 105, 32)) @ [of_animal(limit) for limit in limits])


def two_phases_above(edge: float) -> float:
    """An animal passes `edge` at the age c / k, where c depends on L alone."""
    limits, weights = gauss(max(edge, 60), 150, 60)
    passing = min(edge, 33) / 60 + np.log((limits - 33) / (limits - max(edge, 33)))
    pace = stats.gamma(49, scale=0.35 / 49)
    masses, total = weights * lognormal(limits, 100, 5.5), 0.0
    for year in range(7):
        ages, spans = gauss(max(year - 0.2, 0), min(year + 0.1, 6), 4)
        total += float((spans * np.exp(-0.3 * ages)) @ pace.sf(passing / ages[:, None]) @ masses)
    return total


def kinked_spawning() -> float:
    def at(age: float, limit: float) -> float:
        passing = log((limit - 5) / (limit / 2))
        kink, total = min(max(passing / age, 0.1), 0.6), 0.0
        for lo, hi in [(0.1, kink), (kink, 0.6)]:
            pace, weights = gauss(lo, hi, 8)
            size = limit - (limit - 5) * np.exp(-pace * age)
            alive = np.exp(-0.3 * age - 1.8 * np.maximum(age - passing / pace, 0))
            total += float((weights * gamma(pace, 0.28, 0.03)) @ (1e-5 * size**3 * alive))
        return total

    limits, weights = gauss(30, 300, 8)
    by_limit = [sum(at(year + 0.5, limit) for year in range(16)) for limit in limits]
    return float((weights * lognormal(limits, 100, 15)) @ by_limit)


def older_than(age: float, fished: float, mortality: float, fishing: float) -> float:
    """The number past `age`, if fishing starts at the age `fished`."""
    if age == inf:
        return 0.0
    start = max(fished, age)
    unfished = (exp(-mortality * age) - exp(-mortality * start)) / mortality
    return unfished + exp(-mortality * start - fishing * max(age - fished, 0)) / (mortality + fishing)


def binned_nll(above: Curve, counts: list[int]) -> float:
    """But for a constant, in bins of 10 from 0."""
    found = shares(above, range(0, 10 * len(counts) + 1, 10))
    return -sum(count * log(share) for count, share in zip(counts, found, strict=True))


def own_limit_nll(legal: float) -> float:
    def above(edge: float) -> float:
        def of_animal(limit: float) -> float:
            fished, passing = age_at(max(limit, 0), 97, 0.3), age_at(edge, 97, 0.3)
            return older_than(passing, fished, 0.1, 0.65) * normal(limit, legal, 15)

        return integral(of_animal, -60, 180, [0, edge, 97])

    return binned_nll(above, COUNTS[:9])


def placed_nll(mean: float, offset: float, rates: tuple[float, float], bins: int) -> float:
    """Fishing starts at half an animal's asymptote, plus `offset`."""

    def above(edge: float) -> float:
        def of_animal(limit: float) -> float:
            fished, passing = age_at(limit / 2 + offset, limit, 0.3), age_at(edge, limit, 0.3)
            return older_than(passing, fished, *rates) * normal(limit, mean, 15)

        return integral(of_animal, edge, 250, [2 * offset, 2 * (edge - offset)])

    return binned_nll(above, COUNTS[:bins])


def answers() -> Answers:
    yield [domed_yield()] * 2
    yield shares(two_phases_above, range(0, 91, 10))
    yield [kinked_spawning()]
    yield [slope(own_limit_nll, 60, 0.05)]
    yield [
        slope(lambda offset: placed_nll(100, offset, (0.1, 0.65), 9), 47, 0.02),
        slope(lambda mean: placed_nll(mean, 47, (0.1, 0.65), 9), 100, 0.05),
    ]
    yield [slope(lambda mean: placed_nll(mean, 10, (0.03, 0.02), 13), 100, 0.05)]
