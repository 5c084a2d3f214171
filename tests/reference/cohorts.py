"""Populations with dates and ages: quadrature over closed-form paths, and differences for derivatives."""

from math import cos, exp, log, pi, sin, sqrt

import numpy as np
from scipy import integrate, special

from common import Answers, Array, Curve, age_at, gamma, gauss, integral, logistic, normal, root, shares, slope

SCRIPT = "time/accuracy.sfm"


def size_at(age: float) -> float:
    return 90 * (1 - exp(-0.25 * age))


def spawning(F: float) -> float:
    legal = age_at(38, 90, 0.25)

    def of_age(a: float) -> float:
        return exp(-0.15 * a - F * max(a - legal, 0)) * 1e-5 * size_at(a) ** 3 * logistic(size_at(a), 44, 46)

    return integral(of_age, 0, 18, [legal, 2.7])


def dome_yield(F: float, oldest: float) -> float:
    def rates(a: float, state: Array) -> list[float]:
        fishing = F * exp(-0.5 * ((size_at(a) - 48) / 2.5) ** 2)
        return [-(0.15 + fishing) * state[0], fishing * state[0] * 1e-5 * size_at(a) ** 3]

    path = integrate.solve_ivp(rates, (0, oldest), [1.0, 0.0], method="DOP853", rtol=1e-12, atol=1e-15, max_step=0.1)
    return float(path.y[1, -1])


def f_01(oldest: float) -> float:
    first = slope(lambda F: dome_yield(F, oldest), 0)
    return root(lambda F: slope(lambda x: dome_yield(x, oldest), F) - 0.1 * first, 1, 10)


def hooked(size: float) -> float:
    """The number sampled above `size`, when the size at which an animal can be hooked is a trait."""
    return integral(lambda a: exp(-0.15 * a) * special.ndtr((size_at(a) - 40) / 5), age_at(size, 90, 0.25), 18)


def nll(counts: list[int], above: Curve) -> float:
    expected = shares(above, range(0, 10 * len(counts) + 1, 10))
    return sum(n * log(n / sum(counts) / share) for n, share in zip(counts, expected, strict=True))


def stunted(K: float) -> float:
    """The asymptote fell from 93 to 66 three and a half years before the sample."""

    def size(age: float) -> float:
        then = 93 * (1 - exp(-K * max(age - 3.5, 0)))
        return max(then, 66 - (66 - then) * exp(-K * min(age, 3.5)))

    def above(edge: float) -> float:
        return exp(-0.25 * root(lambda age: size(age) - edge, 0, 200)) if edge < 93 else 0

    return nll([30, 33, 29, 35, 31, 44, 60, 21, 26, 9], above)


def ends_in_time(mean: float) -> float:
    """A tag, where the square root of L - l falls by 1.1 a year until it is 0."""

    def density(L: float) -> float:
        return normal(L, mean, 9) * normal(86, L - max(sqrt(L - 82) - 1.1 * 2, 0) ** 2, sqrt(2) * 1.5)

    return -log(integral(density, 82, 200, [82 + 2.2**2, 95]) / special.ndtr((mean - 82) / 9))


def stopped_near(legal: float) -> float:
    """Sizes under a size limit, where the square root of L - l falls by 1.35 a year until it is 0."""

    def above(size: float) -> float:
        def of_animal(L: float) -> float:
            first, fished = ((sqrt(L) - sqrt(L - x)) / 1.35 if x < L else 13 for x in (size, legal))
            alive = integral(lambda a: exp(-0.15 * a - 0.4 * max(a - fished, 0)), first, 13, [fished])
            return normal(L, 90, 19) * alive

        return integral(of_animal, size, 240, [legal, 90])

    return nll([12, 14, 15, 19, 24, 31, 28, 22, 17, 9], above)


def logistic_tag(first: float, second: float) -> float:
    def density(L: float) -> float:
        return normal(L, 90, 14) * normal(second, L / (1 + (L / first - 1) * exp(-0.6)), sqrt(2) * 1.5)

    return -log(integral(density, first, 220, [90]) / special.ndtr((90 - first) / 14))


def wide_survival(age: float) -> float:
    def survival(L: float) -> float:
        hazard = integral(lambda a: 0.15 + 0.5 * logistic(L - (L - 4) * exp(-0.25 * a), 35, 45), 0, age)
        return float(gamma(L, 60, 55)) * exp(-hazard)

    return integral(survival, 4, 1500, [40, 100, 300]) / integral(lambda L: float(gamma(L, 60, 55)), 4, 1500)


def managed(size: float) -> float:
    """The catch above `size` in mid 2021. Effort rose in 2018, the limit in 2020, and 2017 was a strong year."""

    def of_animal(L: float) -> float:
        old, new = age_at(35, L, 0.25), age_at(45, L, 0.25)

        def alive(a: float) -> float:
            def fished(youngest: float, start: float, end: float) -> float:
                return max(end - max(start, 2021.5 - a + youngest), 0)

            hazard = 0.2 * fished(old, 0, 2018) + 0.6 * (fished(old, 2018, 2020) + fished(new, 2020, 2021.5))
            return (3 if 3.5 < a <= 4.5 else 1) * exp(-0.15 * a - hazard)

        return integral(alive, max(new, age_at(size, L, 0.25)), 120, [3.5, 4.5, old + 1.5, old + 3.5, new + 1.5])

    return integral(lambda L: normal(L, 90, 9) * of_animal(L), max(size, 45), 160, [90], error=1e-8)


def grown_past(size: float, age: float) -> float:
    """The share of a cohort that is above `size` on 2020.9, with seasonal growth."""

    def clock(t: float) -> float:
        return t + 0.8 * sin(2 * pi * (t - 0.5)) / (2 * pi)

    gain = 1 - exp(-0.25 * (clock(2020.9) - clock(2020.9 - age)))
    return float(special.ndtr((90 - size / gain) / 9))


def pulsed(size: float) -> float:
    """The number above `size`, with recruits each year at 0.3."""
    return sum(exp(-0.5 * year) * grown_past(size, 0.6 + year) for year in range(60))


def senile(size: float) -> float:
    """The number sampled above `size`, when mortality and selectivity jump with age."""

    def sampled(a: float) -> float:
        return (0.3 if a < 1.5 else 1) * exp(-0.2 * a - 0.5 * max(a - 3.4, 0)) * grown_past(size, a)

    return integral(sampled, 0, 7.25, [0.5, 1, 1.5, 2, 3.4, 5])


def piled_at_a_bend() -> float:
    """The share measured above 50.5, when animals whose asymptote is below a bend at 49.2 stop there."""

    def seen(size: float) -> float:
        return float(special.ndtr((size - 50.5) / 0.6))

    def beyond(limit: float) -> float:
        def of_age(age: float) -> float:
            return exp(-0.2 * age) * seen(limit - (limit - 49.2) * exp(-0.44 * age))

        return float(gamma(limit, 103, 45)) * integral(of_age, 0, 150, [0.01, 0.1, 1, 10], 1e-9)

    stopped = integral(lambda limit: float(gamma(limit, 103, 45)), 0, 49.2) * seen(49.2) / 0.2
    young = integral(lambda size: exp(-0.2 * (size - 49.2) / 26.4) * seen(size) / 26.4, 40, 49.2)
    below_zero = integral(lambda size: exp(-0.2 * size / 26.4) * float(special.ndtr(-size / 0.6)) / 26.4, 0, 10)
    older = stopped + integral(beyond, 49.2, 700, [50, 52, 60, 150], 1e-9)
    return exp(-0.2 * 49.2 / 26.4) * (young + older) / (1 / 0.2 - below_zero)


def seasonal_recruits() -> float:
    """The number from 8.1788 to 20.0038 on 2019.7747, all of which are below the jump in mortality."""

    def alive(age: float) -> float:
        return exp(1.7314 * cos(2 * pi * (2019.7747 - age - 0.3443)) - 1.3659 * age)

    def of_animal(limit: float) -> float:
        young, old = (
            log((limit - 6.6066) / (limit - size)) / 0.20574 if size < limit else 25 for size in (8.1788, 20.0038)
        )
        return float(gamma(limit, 97.8314, 24.9268)) * integral(alive, young, old, range(1, 25), 1e-9)

    return integral(of_animal, 9, 320, [20.0038, 40, 80, 160], 1e-8)


def wintered(size: float) -> float:
    """The number above `size` on 2019.9, when growth nearly stops each winter."""

    def clock(date: float) -> float:
        return date + 0.97 / (2 * pi) * sin(2 * pi * (date - 0.15))

    def of_age(age: float) -> float:
        least_limit = 3 + (size - 3) / (1 - exp(-0.17 * (clock(2019.9) - clock(2019.9 - age))))
        return exp(-0.6 * age) * float(special.ndtr((93 - least_limit) / 12.6))

    return integral(of_age, 0, 5, [quarter / 4 for quarter in range(1, 20)])


def past_legal() -> float:
    """The number above 38 in yearly cohorts, when k alone decides growth until the age of 2.3."""
    ages = np.arange(0.5, 20)
    nodes, weights = gauss(0, 1, 40)

    def of_pace(k: float) -> float:
        early = 38 / (50 * k)
        if early <= 2.3:
            return float(np.exp(-0.2 * ages - 0.3 * (ages - early))[ages > early].sum())
        later = ages[ages > 2.3, None]
        least = 115 * k + (38 - 115 * k) / (1 - np.exp(-k * (later - 2.3)))
        # The nodes crowd towards the least asymptote that will do, where the age of reaching 38 is steep.
        limit, widths = least + 500 * nodes**4, 2000 * nodes**3 * weights
        reached = 2.3 + np.log((limit - 115 * k) / (limit - 38)) / k
        return float((gamma(limit, 94, 30) * np.exp(-0.2 * later - 0.3 * (later - reached)) * widths).sum())

    return integral(lambda k: float(gamma(k, 0.3, 0.06)) * of_pace(k), 0.03, 1.2, [38 / 115, 38 / 75], 1e-8)


def answers() -> Answers:
    yield [past_legal()]
    yield shares(wintered, range(10, 61, 10))
    yield [piled_at_a_bend()]
    yield [seasonal_recruits()]
    yield [spawning(0.4), spawning(0.4) / spawning(0), root(lambda F: spawning(F) / spawning(0) - 0.4, 0, 1)]
    yield [f_01(25), f_01(3)]
    yield shares(hooked, range(30, 51, 2))
    yield [stunted(0.35), slope(stunted, 0.35, 1e-4)]
    yield [ends_in_time(90), slope(ends_in_time, 90)]
    yield [slope(stopped_near, 56.7)]
    yield [logistic_tag(15, 24) + logistic_tag(70, 79)]
    yield [wide_survival(2), wide_survival(8)]
    yield shares(managed, range(40, 111, 10))
    yield shares(pulsed, range(0, 101, 10))
    yield shares(senile, range(0, 81, 10))
