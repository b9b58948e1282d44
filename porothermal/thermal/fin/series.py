"""The fin with a constant loss as a series of eigenfunctions (Miettinen, Eqs. 2.5 and 2.11)."""

import numpy as np

from porothermal.thermal.eigenvalues import slab_roots
from porothermal.thermal.fin.marching import Fin
from porothermal.thermal.quantities import Floats


def stationary_shape(fin: Fin, x: Floats) -> Floats:
    """Return θ(x)/θ(0) of a fin whose far end is free or insulated."""
    ratio = fin.loss / fin.conductivity
    m = max(np.sqrt(ratio * fin.surface), 1e-6 / fin.length)
    tip = ratio / m if fin.far_end == "loss" else 0.0

    def mirrored(place: Floats | float) -> Floats:
        return (1 + tip) + (1 - tip) * np.exp(-2 * m * (fin.length - place))

    return np.exp(-m * x) * mirrored(x) / mirrored(0.0)


def series_solution(
    fin: Fin, time: Floats, x: Floats, first: Floats, hot_end: Floats, terms: int = 200
) -> Floats:
    """Return θ(time, x) from a first profile on equal steps, and the heated end's history.

    The stationary profile is split off, so that the terms fall as 1/n³ and not as 1/n.
    """
    tip = fin.loss / fin.conductivity if fin.far_end == "loss" else 0.0
    beta = slab_roots(np.inf, tip * fin.length, terms) / fin.length
    norm = (fin.length + tip / (beta**2 + tip**2)) / 2
    diffusivity = fin.conductivity / fin.capacity
    rate = diffusivity * beta**2 + fin.loss * fin.surface / fin.capacity
    shape = diffusivity * beta / (rate * norm)
    # The sine transform of the first profile, exact for straight pieces
    nodes = np.linspace(0, fin.length, len(first))
    pieces = np.diff(np.sin(np.outer(beta, nodes))) @ (np.diff(first) / np.diff(nodes))
    transform = (first[0] - first[-1] * np.cos(beta * fin.length)) / beta + pieces / beta**2
    modes = np.empty((len(time), terms))
    modes[0] = transform / norm - hot_end[0] * shape
    for k, (step, change) in enumerate(zip(np.diff(time), np.diff(hot_end), strict=True)):
        fading = np.expm1(-rate * step)
        modes[k + 1] = modes[k] * (1 + fading) + shape * change * fading / (rate * step)
    field = np.outer(hot_end, stationary_shape(fin, x)) + modes @ np.sin(np.outer(beta, x))
    field[0] = np.interp(x, nodes, first)
    return field
