"""Beverton and Holt's closed form for yield per recruit, and its roots."""

from math import comb, exp

from common import Answers, age_at, peak, root, slope

SCRIPT = "harvest/per_recruit.sfm"
M, K, L = 0.3, 0.2, 100


def biomass(F: float, caught: float, counted: float) -> float:
    """Of the animals above the size `counted`, when fishing starts at the smaller size `caught`."""
    first, age = age_at(caught, L, K), age_at(counted, L, K)
    terms = (comb(3, n) * (-exp(-K * age)) ** n / (F + M + n * K) for n in range(4))
    return L**3 * exp(-M * age - F * (age - first)) * sum(terms)


def landed(F: float, caught: float = 40) -> float:
    return F * biomass(F, caught, caught)


def spr(F: float) -> float:
    return biomass(F, 40, 60) / biomass(0, 40, 60)


def mixed(F: float) -> float:
    return 0.99 * landed(F, 20) + 0.01 * 150 * landed(F / 200, 50)


def answers() -> Answers:
    yield [landed(0.5), 1, biomass(0.5, 40, 60), spr(0.5)]
    ages = [0.25 + year for year in range(300) if 0.25 + year > age_at(60, L, K)]
    yield [sum(exp(-M * a - 0.5 * (a - age_at(40, L, K))) * (L * (1 - exp(-K * a))) ** 3 for a in ages)]
    yield [
        peak(landed, 0.1, 2),
        root(lambda F: slope(landed, F) - 0.1 * biomass(0, 40, 40), 0.05, 1),
        root(lambda F: spr(F) - 0.4, 0, 1),
    ]
    yield [peak(lambda F: landed(F, 66), 5, 50)]
    yield [peak(mixed, 50, 400)]
