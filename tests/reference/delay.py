"""A delay model of three stages, as the generator of a Markov chain over all its substages."""

from dataclasses import dataclass
from math import exp, floor, pi, sqrt

import numpy as np
from scipy import linalg, special

from common import Answers, Array, root, slope

SCRIPT = "harvest/delay.sfm"
LAST = {"young": 5, "female": 8, "male": 10}
EDGES = [2, 5, 8, 11]


def transit(stage: str, size: int) -> float:
    return {"young": 0.3, "female": 0.1 * size, "male": 0.05 * size + 0.2}[stage]


def substages(stage: str, size: int) -> int:
    return max(1, floor(transit(stage, size) ** 2 / 0.03 + 1e-9))


def onward(stage: str, size: int) -> dict[str, float]:
    """The chance of each stage for an animal that leaves a class."""
    if stage == "young":
        total = 0.5 * size + 0.4
        stay = exp(-0.3 * total)
        return {"young": stay, "female": (1 - stay) * 0.5 * size / total, "male": (1 - stay) * 0.4 / total}
    return {"female": 1 - 0.05 * size, "male": 0.05 * size} if stage == "female" else {"male": 1}


STATES = [(s, size, k) for s in LAST for size in range(2, LAST[s] + 1) for k in range(substages(s, size))]
SIZE = np.array([float(size) for _, size, _ in STATES])
FEMALE, MALE = (np.array([float(s == stage) for s, _, _ in STATES]) for stage in ("female", "male"))
RECRUITS = np.array([{("young", 2, 0): 0.9, ("male", 2, 0): 0.1}.get(state, 0.0) for state in STATES])
BINS = np.array([(lower <= SIZE) & (SIZE < lower + 3) for lower in EDGES[:-1]], dtype=float)


@dataclass
class Chain:
    generator: Array
    fishing: Array
    old_age: Array

    def at(self, age: float) -> Array:
        return np.asarray(linalg.expm(self.generator * age) @ RECRUITS)

    def steady(self) -> Array:
        return np.asarray(linalg.solve(-self.generator, RECRUITS))

    def older(self, age: float) -> Array:
        return np.asarray(linalg.solve(-self.generator, self.at(age)))

    def yearly(self, first: float) -> Array:
        return np.asarray(linalg.solve(np.eye(len(STATES)) - linalg.expm(self.generator), self.at(first)))

    def spawning(self) -> list[float]:
        return [self.yearly(0.3) @ (FEMALE * SIZE**3), self.yearly(1.6) @ (0.5 * MALE * SIZE**3)]

    def landed(self) -> float:
        return float(self.steady() @ (self.fishing * SIZE**3))


def chain(F: float) -> Chain:
    fishing = np.where(SIZE >= 5, F, 0.0)
    generator, old_age = np.diag(-0.25 - fishing), np.zeros(len(STATES))
    for i, (stage, size, k) in enumerate(STATES):
        rate = substages(stage, size) / transit(stage, size)
        generator[i, i] -= rate
        if k + 1 < substages(stage, size):
            generator[i + 1, i] += rate
            continue
        for to, chance in onward(stage, size).items():
            if size < LAST[to]:
                generator[STATES.index((to, size + 1, 0)), i] += rate * chance
            else:
                old_age[i] += rate * chance
    return Chain(generator, fishing, old_age)


def answers() -> Answers:
    m, unfished = chain(0.4), sum(chain(0).spawning())
    n = m.steady()
    yield [
        m.landed(),
        float(n @ m.fishing),
        float(n @ SIZE**3),
        *m.spawning(),
        sum(m.spawning()) / unfished,
        float(n @ m.old_age),
    ]
    yield list(BINS @ n)
    yield [0, n @ (SIZE == 4), n @ (SIZE == 4), 0]
    first = slope(lambda F: chain(F).landed(), 0)
    yield [
        root(lambda F: slope(lambda x: chain(x).landed(), F) - 0.1 * first, 0.1, 2),
        root(lambda F: sum(chain(F).spawning()) / unfished - 0.4, 0, 2),
    ]
    # Short steps keep the few survivors at age 12 right relative to themselves.
    cohorts = [np.linalg.matrix_power(linalg.expm(m.generator / 20), steps) @ RECRUITS for steps in (10, 40, 240)]
    means = [c @ SIZE / c.sum() for c in cohorts]
    yield [c.sum() for c in cohorts]
    yield means
    yield [sqrt(c @ (SIZE - mean) ** 2 / c.sum()) for c, mean in zip(cohorts, means, strict=True)]
    yield [c @ FEMALE for c in cohorts]
    short = n - m.older(2.3)
    yield list(BINS @ short)
    spawning = sum(m.at(age) @ (FEMALE * SIZE**3) for age in (0.3, 1.3))
    yield [float(short @ m.old_age), short @ (m.fishing * SIZE**3), spawning]
    yield list(BINS @ (3 * n - 2 * m.older(1.25)))
    wave = linalg.solve(2j * pi * np.eye(len(STATES)) - m.generator, RECRUITS) * np.exp(2j * pi * 7.3)
    yield list(BINS @ (n + wave.imag))
    yield list(BINS @ m.yearly(0.85))
    above = np.array([(n * SIZE) @ special.ndtr((SIZE - edge) / 0.8) for edge in EDGES])
    yield list(-np.diff(above) / above[0])
