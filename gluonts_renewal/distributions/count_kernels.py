"""Compiled hazards and draws of the shifted negative binomial.

``excess`` is the mean less one, and ``extra`` the dispersion less one.
"""

import math

import numpy as np

from gluonts_renewal.compiled import compiled, inlined

_LONGEST_SEARCH = 200.0


@inlined
def _hazard_from_below(count: float, shape: float, extra: float) -> float:
    chance, first = extra / (1 + extra), -shape * math.log1p(extra)
    if count > _LONGEST_SEARCH or first < -600:
        # Sum the masses downward from ``count``, as the first ones would underflow.
        ways = math.lgamma(count + shape) - math.lgamma(shape) - math.lgamma(count + 1)
        mass = math.exp(ways + first + count * math.log(chance))
        term, below = mass, 0.0
        while count > 0 and term > 1e-17:
            term *= count / (chance * (count - 1 + shape))
            below, count = below + term, count - 1
        return mass / (1 - below)
    mass, survival = math.exp(first), 1.0
    for k in range(int(count)):
        survival -= mass
        mass *= chance * (k + shape) / (k + 1)
    return mass / survival


@inlined
def _hazard_in_tail(count: float, shape: float, extra: float) -> float:
    # The continued fraction of survival over mass (DLMF 8.17.22), by Lentz's method.
    chance = extra / (1 + extra)
    upper, lower = 1.0, 1 / (1 - chance * (count + shape) / (count + 1))
    fraction = lower
    for m in range(1, 100_000):
        span = count + 2 * m
        even = m * (shape - m) * chance / ((span - 1) * span)
        odd = -(count + m) * (count + shape + m) * chance / (span * (span + 1))
        upper, lower = 1 + even / upper, 1 / (1 + even * lower)
        fraction *= upper * lower
        upper, lower = 1 + odd / upper, 1 / (1 + odd * lower)
        fraction *= upper * lower
        if abs(upper * lower - 1) < 1e-12:
            break
    return 1 / fraction


@compiled
def hazard(period: np.ndarray, excess: np.ndarray, extra: np.ndarray) -> np.ndarray:
    hazards = np.empty(len(period))
    for row in range(len(period)):
        count, shape = period[row] - 1, excess[row] / extra[row]
        # Up to here, enough survival is left to find it by subtraction.
        near = min(excess[row] + 2 * math.sqrt(excess[row] * (1 + extra[row])), _LONGEST_SEARCH)
        if count <= max(near, excess[row] + extra[row] - 1):
            hazards[row] = _hazard_from_below(count, shape, extra[row])
        else:
            hazards[row] = _hazard_in_tail(count, shape, extra[row])
    return hazards


@compiled
def draw(uniforms: np.ndarray, excess: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """The quantile at each uniform number, or for a large mean a draw seeded by that number."""
    draws = np.empty(len(uniforms))
    for row in range(len(uniforms)):
        shape = excess[row] / extra[row]
        if excess[row] > 2 * _LONGEST_SEARCH:
            np.random.seed(int(uniforms[row] * 2**32))  # Numba's generator, one for each thread
            draws[row] = 1 + np.random.poisson(np.random.gamma(shape, extra[row]))
            continue
        chance, mass = extra[row] / (1 + extra[row]), math.exp(-shape * math.log1p(extra[row]))
        left, count = uniforms[row] - mass, 0
        while left > 0 and (mass > 1e-18 or count < excess[row]):
            mass *= chance * (count + shape) / (count + 1)
            left, count = left - mass, count + 1
        draws[row] = 1 + count
    return draws
