"""Plus groups, selected ages and an optimum on a kink: quadrature, closed forms and a bounded search."""

from math import exp, log, pi

import numpy as np
from scipy import optimize

from common import Answers, Curve, integral, logistic, normal, slope

SCRIPT = "fitting/truthful.sfm"
AGES = [(1, 30.0), (2, 41.0), (2, 52.0), (5, 66.0)]


def plus_group() -> float:
    """A share (1 - l / 100)^(Z / K) of the animals is above the size l."""
    counts, above = [50, 30, 25, 40], [(1 - size / 100) ** (0.45 / 0.3) for size in (0, 20, 40, 60)]
    shares = -np.diff([*above, 0])
    return float(sum(n * log(n / sum(counts) / share) for n, share in zip(counts, shares, strict=True)))


def selected(gear: Curve, jump: float, error: float) -> float:
    """Size at age is normal, and is weighed by the gear before the error is added."""

    def of_record(age: float, size: float) -> float:
        gain = 1 - exp(-0.3 * age)

        def caught(true: float) -> float:
            return normal(true, 90 * gain, 12 * gain) * gear(true)

        def measured(true: float) -> float:
            return caught(true) * normal(size, true, error)

        density = integral(measured, 0, 200, [jump, size]) if error else caught(size)
        return -log(density / integral(caught, 0, 200, [jump, 90 * gain]))

    return sum(of_record(*record) for record in AGES)


def knife_edge(at: float) -> float:
    return selected(lambda size: float(size >= at), at, 2)


def on_a_kink() -> list[float]:
    """Fabens' fit. The last two animals shrank, which puts the best L at their size, 90."""
    first = np.array([30, 38, 47, 55, 63, 70, 90, 90])
    second = np.array([49, 53, 61, 65, 73, 76, 86, 87])

    def squares(K: float) -> float:
        return float(np.sum((second - first - (90 - first) * (1 - exp(-K))) ** 2))

    K = float(optimize.minimize_scalar(squares, bounds=(0.1, 1), method="bounded", options={"xatol": 1e-10}).x)
    variance = squares(K) / len(first)
    return [len(first) / 2 * (log(2 * pi * variance) + 1), 90, K, (variance / 2) ** 0.5]


def answers() -> Answers:
    yield [plus_group()]
    yield [selected(lambda size: logistic(size, 35, 45), 35, error) for error in (0, 2)]
    yield [knife_edge(29), slope(knife_edge, 29)]
    yield on_a_kink()
