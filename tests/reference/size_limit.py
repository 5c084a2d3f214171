"""The size limit with the greatest yield, when the asymptote L varies."""

from common import Answers, integral, normal, peak

SCRIPT = "harvest/size_limit.sfm"


def best(power: float) -> float:
    def landed(size: float) -> float:
        def of_one(L: float) -> float:
            return float((1 - size / L) ** (0.3 / 0.2) * size**3 * (L / 100) ** power)

        return integral(lambda L: normal(L, 100, 10) * of_one(L), size, 220, [100])

    return peak(landed, 50, 80)


def answers() -> Answers:
    yield [best(0), best(-2), 100 / (1 + 0.3 / (3 * 0.2))]
