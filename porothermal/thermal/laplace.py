"""Numerical inversion of the Laplace transform, on Weideman and Trefethen's hyperbola.

One contour serves a whole decade of times, so a model is evaluated at about a hundred points
however long the record is. The error is about 1e-9 of the function's size.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from porothermal.thermal.quantities import Floats

Complexes = NDArray[np.complex128]
Transform = Callable[[Complexes], Complexes]
"""Takes values of the Laplace variable, and returns one row for each."""

_NODES = 24
_ANGLE = 1.0236  # the best opening for times that span a factor of 10
_REACH = np.arccosh(
    ((np.pi - 2 * _ANGLE) * 10 + 4 * _ANGLE - np.pi) / ((4 * _ANGLE - np.pi) * np.sin(_ANGLE))
)
_PHASE = 1j * np.linspace(0, _REACH, _NODES + 1) - _ANGLE
_SIZE = (4 * _ANGLE - np.pi) * np.pi * _NODES / _REACH
_CONTOUR = _SIZE * (1 + np.sin(_PHASE))
_WEIGHTS = _SIZE * np.cos(_PHASE) * _REACH / (_NODES * np.pi) * np.r_[0.5, np.ones(_NODES)]


def inversion(time: Floats) -> Callable[[Transform], Floats]:
    """Return the inverse transform at these times. It is zero up to time zero."""
    rows = np.flatnonzero(time > 0)
    longest = time.max() if rows.size else 1.0
    decade = np.log10(longest / time[rows]).astype(int)
    blocks = []
    for power in np.unique(decade) if rows.size else [0]:
        end, members = longest / 10.0**power, rows[decade == power]
        kernel = np.exp(np.outer(time[members], _CONTOUR / end)) * (_WEIGHTS / end)
        blocks.append((members, _CONTOUR / end, kernel))
    nodes = np.concatenate([contour for _, contour, _ in blocks])

    def invert(transform: Transform) -> Floats:
        image = transform(nodes)
        original = np.zeros((len(time), *image.shape[1:]))
        for (members, _, kernel), part in zip(blocks, np.split(image, len(blocks)), strict=True):
            original[members] = (kernel @ part).real
        return original

    return invert


def switching(time: Floats) -> Callable[[Transform, float, float], Floats]:
    """Return `response(transfer, onset, duration)` to a unit source that is on for a while.

    A duration of zero is an impulse of unit area, and an infinite one a step.
    """

    @lru_cache(maxsize=1)
    def inverse(onset: float, duration: float) -> Callable[[Transform], Floats]:
        return inversion(np.concatenate([time - onset, time - onset - (duration or np.inf)]))

    def response(transfer: Transform, onset: float, duration: float) -> Floats:
        step = (lambda p: (transfer(p).T / p).T) if duration else transfer
        on, off = np.split(inverse(onset, duration)(step), 2)
        return on - off

    return response
