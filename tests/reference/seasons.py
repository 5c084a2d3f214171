"""Seasons in recruitment, and in growth that stops or stalls, whose clock is known in closed form."""

from math import acos, cos, exp, log, pi, sin

from scipy import special

from common import Answers, integral, normal, root, shares, slope

SCRIPT = "time/seasons.sfm"


def clock(time: float, amplitude: float) -> float:
    """The integral of max(0, 1 + amplitude × cos 2π(time − 0.3))."""
    longest, years = acos(-1 / amplitude) / (2 * pi), round(time - 0.3)

    def since_peak(phase: float) -> float:
        return phase + amplitude * sin(2 * pi * phase) / (2 * pi)

    return 2 * years * since_peak(longest) + since_peak(max(-longest, min(time - 0.3 - years, longest)))


def survival(born: float, now: float, needed: float, amplitude: float) -> float:
    """Mortality falls from 1.2 to 0.3 when the clock has run for `needed`."""

    def short(time: float) -> float:
        return clock(time, amplitude) - clock(born, amplitude) - needed

    sheltered = root(short, born, now) if short(now) > 0 else now
    return exp(-1.2 * (sheltered - born) - 0.3 * (now - sheltered))


def winter_born(refuge: float, amplitude: float) -> float:
    """The nll of a sample at 4.3, when recruits come at 0.8 each year and the asymptote is normal."""
    year = clock(1, amplitude) - clock(0, amplitude)

    def least_limit(size: float, run: float) -> float:
        return size / (1 - exp(-0.25 * run))

    def of_cohort(born: float, size: float) -> float:
        run = clock(4.3, amplitude) - clock(born, amplitude)

        def alive(limit: float) -> float:
            return normal(limit, 100, 10) * survival(born, 4.3, -log(1 - refuge / limit) / 0.25, amplitude)

        cuts = [least_limit(refuge, time) for time in (run, year, 2 * year, 3 * year)]
        return integral(alive, max(least_limit(size, run), 40), 170, cuts, 1e-10)

    counts = [230, 70, 50, 40, 10]
    expected = shares(lambda size: sum(of_cohort(0.8 + n, size) for n in range(4)), [0, 20, 35, 50, 65, 170])
    return sum(n * log(n / sum(counts) / share) for n, share in zip(counts, expected, strict=True))


def stalled(size: float) -> float:
    """The number above `size` at 4.6, of animals all alike that recruit at a steady rate."""

    def birth(run: float) -> float:
        return root(lambda born: clock(4.6, 1) - clock(born, 1) - run, -50, 4.6)

    needed = -log(1 - 31 / 100) / 0.25
    cuts = [birth(needed + clock(4.6, 1) - clock(0.8 + n, 1)) for n in range(4)]
    last = birth(-log(1 - size / 100) / 0.25)
    return integral(lambda born: survival(born, 4.6, needed, 1), 0.6, last, [*cuts, birth(needed)], 1e-9)


def brief(size: float) -> float:
    """The number above `size`, when the season goes by age."""
    first = root(lambda age: clock(age, 1.008) - clock(0, 1.008) + log(1 - size / 100) / 0.25, -0.1, 50)
    return (exp(-0.2 * min(first, 6)) - exp(-0.2 * 6)) / 0.2


def measured(size: float) -> float:
    """The number measured above `size` on 2019.43, when recruitment is seasonal."""

    def of_age(age: float) -> float:
        true = 87.5 * (1 - exp(-0.43 * age))
        seen = float(special.ndtr((true - size) / (0.3 + 0.04 * true)))
        return exp(1.35 * cos(2 * pi * (2019.43 - age - 0.77)) - 0.36 * (age + age**3 / 390)) * seen

    return integral(of_age, -log(1 - 31 / 87.5) / 0.43, 40, range(40), 1e-9)


def answers() -> Answers:
    yield shares(measured, range(10, 99, 11))
    yield [slope(lambda refuge: winter_born(refuge, 1.2), 22.5), slope(lambda refuge: winter_born(refuge, 1), 22.5)]
    yield shares(stalled, range(0, 71, 10))
    yield shares(brief, range(0, 81, 10))
