"""Steady states with traits: quadrature over each animal's closed form."""

from math import exp, log

import numpy as np
from scipy import special, stats

from common import Answers, age_at, between, gamma, gauss, integral, lognormal, normal, shares

SCRIPT = "steady/traits.sfm"


def plain(size: float) -> float:
    return integral(lambda L: normal(L, 80, 12) * (1 - size / L) ** (0.05 / 0.4), size, 320, [80]) / 0.05


def fished(size: float) -> float:
    def older(L: float) -> float:
        age, legal = age_at(size, L, 0.4), age_at(53, L, 0.4)
        before = max(exp(-0.1 * age) - exp(-0.1 * legal), 0) / 0.1
        after = exp(-0.1 * legal - 0.6 * max(age - legal, 0)) / 0.6 if L > 53 else 0
        return before + after

    return integral(lambda L: normal(L, 80, 12) * older(L), size, 320, [53, 80])


def gompertz(size: float) -> float:
    def older(L: float) -> float:
        return float(lognormal(L, 70, 7) * (log(L / size) / log(L / 3)) ** (0.2 / 0.5)) / 0.2

    return integral(older, size, 300, [70])


def two_traits(size: float) -> float:
    K, weights = gauss(0, 2, 40)
    weights *= gamma(K, 0.4, 0.12)
    return integral(lambda L: normal(L, 80, 12) * float(weights @ (1 - size / L) ** (0.3 / K)), size, 320, [80])


def measured(size: float) -> float:
    (L, by_L), (age, by_age) = gauss(0, 170, 60), gauss(0, 140, 500)
    true = np.outer(L, 1 - np.exp(-0.4 * age))
    seen = special.ndtr((true - 15) / 6) * special.ndtr((true - size) / (1 + 0.03 * true))
    return float((by_L * stats.norm.pdf(L, 80, 12)) @ seen @ (by_age * np.exp(-0.2 * age)))


def answers() -> Answers:
    yield shares(plain, range(0, 141, 20))
    yield between(plain, range(140, 201, 20))
    yield between(fished, range(0, 141, 20))
    yield between(gompertz, [3, 20, 40, 60, 80, 100])
    yield shares(two_traits, range(0, 121, 20))
    yield shares(measured, range(10, 131, 20))
