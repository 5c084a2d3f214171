"""The size limit with the greatest yield, when the asymptote L varies."""

import numpy as np
from scipy import special, stats

from common import Answers, Array, gauss, integral, normal, peak, root

SCRIPT = "harvest/size_limit.sfm"


def best(power: float) -> float:
    def landed(size: float) -> float:
        def of_one(L: float) -> float:
            return float((1 - size / L) ** (0.3 / 0.2) * size**3 * (L / 100) ** power)

        return integral(lambda L: normal(L, 100, 10) * of_one(L), size, 220, [100])

    return peak(landed, 50, 80)


def risk(past_ripe: Array, width: float) -> Array:
    return np.asarray(0.05 + 2 * special.expit(np.log(19) * past_ripe / width))


def ripening() -> float:
    """With a second trait: the size at which mortality rises."""
    ripe, shares = gauss(10, 110, 40)
    root_of_gap, weights = gauss(0, 1, 20)

    def landed(size: float) -> float:
        limits = size + 160 * root_of_gap**3
        passed, steps = gauss(0, size, 60)
        hazards = (risk(passed - ripe[:, None], 10) * steps) @ (1 / (0.3 * (limits - passed[:, None])))
        by_limit = weights * root_of_gap**2 * stats.norm.pdf(limits, 100, 15)
        return float(size**3 * (shares * stats.norm.pdf(ripe, 60, 8)) @ np.exp(-hazards) @ by_limit)

    return peak(landed, 45, 70)


def by_mean_rates(width: float) -> float:
    ripe, shares = gauss(10, 110, 4000)
    shares = shares * stats.norm.pdf(ripe, 60, 8)
    return root(lambda size: 0.9 * (100 - size) / size - float(shares @ risk(size - ripe, width)), 30, 90)


def answers() -> Answers:
    yield [ripening(), by_mean_rates(10), by_mean_rates(0.1)]
    yield [best(0), best(-2), 100 / (1 + 0.3 / (3 * 0.2))]
