"""The lattice's fixed point, by conjugate gradients with an aggregation multigrid."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit, prange

from porothermal import progress
from porothermal.conduction.lattice import Field, Lattice, dissipation
from porothermal.errors import SolverError

_OVER_CORRECTION = 1.6  # piecewise constant corrections come out too small
_FAST = {"reassoc", "contract", "arcp"}


@dataclass(frozen=True)
class _Level:
    links: Field
    correction: Field
    source: Field


def solve(
    lattice: Lattice, start: Field, tolerance: float, max_iterations: int
) -> tuple[Field, int]:
    """Return the steady temperatures, with their rim, and the iterations taken."""
    links = lattice.links
    temperature = start
    levels = _hierarchy(links)
    residual, guess = levels[0].source, levels[0].correction
    direction, image = np.zeros_like(residual), np.zeros_like(residual)
    _outflow(links, temperature, residual)
    residual *= -1
    power, previous = dissipation(links, temperature), math.inf
    gains: list[float] = []
    with progress.task("Solving") as update:
        for iteration in range(1, max_iterations + 1):
            guess[:] = 0
            _cycle(levels, 0)
            product = _dot(residual, guess)
            if product == 0 or abs(product) < 1e-13 * power:
                return temperature, iteration
            _combine(direction, product / previous, guess, 1.0)
            _outflow(links, direction, image)
            curvature = _dot(direction, image)
            if not (product > 0 and 0 < curvature < math.inf):
                raise SolverError(f"The solver broke down in iteration {iteration}.")
            step, previous = product / curvature, product
            _combine(temperature, 1.0, direction, step)
            _combine(residual, 1.0, image, -step)
            # Each step lowers the power by a known gain. What is left follows from their decay.
            gains.append(step * product)
            power = dissipation(links, temperature)
            if len(gains) >= 3:
                decay = min(max(gains[-1] / gains[-2], gains[-2] / gains[-3]), 0.99)
                left = max(gains[-1], decay * gains[-2]) / (1 - decay) / power
                if left < tolerance:
                    return temperature, iteration
                update(max(0.0, math.log(left) / math.log(tolerance)))
    raise SolverError(f"The solver did not converge in {max_iterations} iterations.")


def _hierarchy(links: Field) -> list[_Level]:
    levels = []
    while True:
        shape = links.shape[1:]
        levels.append(_Level(links, np.zeros(shape, np.float32), np.zeros(shape, np.float32)))
        if max(shape) <= 4:
            return levels
        coarse = np.zeros((3, *((n - 1) // 2 + 2 for n in shape)), np.float32)
        _coarsen(links, coarse)
        links = coarse


def _cycle(levels: list[_Level], depth: int) -> None:
    """Improve one level's correction by a symmetric W-cycle."""
    level = levels[depth]
    for colour in (0, 1):
        _relax(level.links, level.correction, level.source, colour)
    if depth + 1 < len(levels):
        coarse = levels[depth + 1]
        _restrict(level.links, level.correction, level.source, coarse.source)
        coarse.correction[:] = 0
        for _ in range(2 if coarse.source.size * 3 < level.source.size else 1):
            _cycle(levels, depth + 1)
        twice = coarse.source.size * 3 < level.source.size
        _prolong(coarse.correction, level.correction, _OVER_CORRECTION if twice else 1.0)
    for colour in (1, 0):
        _relax(level.links, level.correction, level.source, colour)


@njit(cache=True, inline="always")
def _flow(g: Field, t: Field, z: int, y: int, x: int) -> tuple[float, float]:
    """Return the heat that leaves a node, and the sum of its links."""
    a, b, c = g[0, z - 1, y, x], g[1, z, y - 1, x], g[2, z, y, x - 1]
    d, e, f = g[0, z, y, x], g[1, z, y, x], g[2, z, y, x]
    here = t[z, y, x]
    out = a * (here - t[z - 1, y, x]) + b * (here - t[z, y - 1, x]) + c * (here - t[z, y, x - 1])
    out += d * (here - t[z + 1, y, x]) + e * (here - t[z, y + 1, x]) + f * (here - t[z, y, x + 1])
    return out, a + b + c + d + e + f


@njit(cache=True, parallel=True)
def _outflow(links: Field, t: Field, out: Field) -> None:
    for z in prange(1, t.shape[0] - 1):
        for y in range(1, t.shape[1] - 1):
            for x in range(1, t.shape[2] - 1):
                out[z, y, x] = _flow(links, t, z, y, x)[0]


@njit(cache=True, parallel=True)
def _relax(links: Field, t: Field, source: Field, colour: int) -> None:
    for plane in prange(t.shape[0] - 2):
        z = np.int64(plane) + 1
        for y in range(1, t.shape[1] - 1):
            for x in range(1 + (z + y + colour) % 2, t.shape[2] - 1, 2):
                out, total = _flow(links, t, z, y, x)
                if total > 0:
                    t[z, y, x] += (source[z, y, x] - out) / total


@njit(cache=True, parallel=True)
def _restrict(links: Field, t: Field, source: Field, coarse: Field) -> None:
    for plane in prange(coarse.shape[0] - 2):
        k = np.int64(plane) + 1
        coarse[k] = 0
        for z in range(2 * k - 1, min(2 * k + 1, t.shape[0] - 1)):
            for y in range(1, t.shape[1] - 1):
                # The colour relaxed last has no residual.
                for x in range(1 + (z + y) % 2, t.shape[2] - 1, 2):
                    left = source[z, y, x] - _flow(links, t, z, y, x)[0]
                    coarse[k, (y + 1) // 2, (x + 1) // 2] += left


@njit(cache=True, parallel=True)
def _prolong(coarse: Field, t: Field, factor: float) -> None:
    for plane in prange(t.shape[0] - 2):
        z = np.int64(plane) + 1
        for y in range(1, t.shape[1] - 1):
            row = coarse[(z + 1) // 2, (y + 1) // 2]
            for x in range(1, t.shape[2] - 1):
                t[z, y, x] += np.float32(factor) * row[(x + 1) >> 1]


@njit(cache=True)
def _coarsen(links: Field, coarse: Field) -> None:
    """Sum the links that cross from one 2 x 2 x 2 aggregate to the next."""
    _, nz, ny, nx = links.shape
    for z in range(nz - 1):
        for y in range(1, ny - 1):
            for x in range(1, nx - 1):
                for axis, crosses in enumerate((z % 2 == 0 or z == nz - 2, y % 2 == 0, x % 2 == 0)):
                    if crosses:
                        coarse[axis, (z + 1) // 2, (y + 1) // 2, (x + 1) // 2] += links[
                            axis, z, y, x
                        ]


@njit(cache=True, parallel=True, fastmath=_FAST)
def _dot(a: Field, b: Field) -> float:
    first, second = a.reshape(-1), b.reshape(-1)
    total = 0.0  # float64: a float32 sum stops growing near 2**24 voxels
    for i in prange(first.size):
        total += np.float64(first[i]) * second[i]
    return total


@njit(cache=True, parallel=True)
def _combine(target: Field, keep: float, other: Field, add: float) -> None:
    first, second = target.reshape(-1), other.reshape(-1)
    for i in prange(first.size):
        first[i] = np.float32(keep) * first[i] + np.float32(add) * second[i]
