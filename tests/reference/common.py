"""What the reference calculations share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from math import exp, log, pi, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, optimize, stats

Array = NDArray[np.float64]
Curve = Callable[[float], float]

# Each list is the numbers of one `#=` line.
Answers = Iterator[list[float]]


def integral(f: Curve, lo: float, hi: float, cuts: Iterable[float] = (), error: float = 1e-11) -> float:
    """Adaptive quadrature, in pieces between the places where `f` is not smooth."""
    ends = sorted({lo, hi, *(cut for cut in cuts if lo < cut < hi)})
    pieces = (integrate.quad(f, a, b, epsabs=0, epsrel=error, limit=200) for a, b in pairwise(ends))
    return sum(piece[0] for piece in pieces) if lo < hi else 0.0


def root(f: Curve, lo: float, hi: float) -> float:
    return float(optimize.brentq(f, lo, hi, xtol=1e-13))


def slope(f: Curve, x: float, step: float = 1e-3) -> float:
    """A central difference of fourth order."""
    return (8 * (f(x + step) - f(x - step)) - f(x + 2 * step) + f(x - 2 * step)) / (12 * step)


def peak(f: Curve, lo: float, hi: float) -> float:
    return root(lambda x: slope(f, x, 1e-4 * hi), lo, hi)


def gauss(lo: float, hi: float, panels: int) -> tuple[Array, Array]:
    """The nodes and weights of a composite 10-point Gauss rule."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = (hi - lo) / panels / 2
    middles = lo + half * (2 * np.arange(panels) + 1)
    return (middles[:, None] + half * nodes).ravel(), np.tile(half * weights, panels)


def normal(x: float, mean: float, sd: float) -> float:
    return exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * sqrt(2 * pi))


def gamma(x: Array | float, mean: float, sd: float) -> Array:
    return np.asarray(stats.gamma.pdf(x, (mean / sd) ** 2, scale=sd**2 / mean))


def lognormal(x: Array | float, mean: float, sd: float) -> Array:
    variance = log(1 + (sd / mean) ** 2)
    return np.asarray(stats.lognorm.pdf(x, sqrt(variance), scale=mean * exp(-variance / 2)))


def logistic(size: float, half: float, most: float) -> float:
    return 1 / (1 + exp(-log(19) * (size - half) / (most - half)))


def age_at(size: float, limit: float, rate: float) -> float:
    """The age at which von Bertalanffy growth from 0 reaches `size`."""
    return -log(1 - size / limit) / rate if size < limit else float("inf")


def between(above: Curve, edges: Iterable[float]) -> list[float]:
    """The numbers in bins, from the number above each edge."""
    return [a - b for a, b in pairwise(map(above, edges))]


def shares(above: Curve, edges: Sequence[float]) -> list[float]:
    total = above(edges[0])
    return [number / total for number in between(above, edges)]
