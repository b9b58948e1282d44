"""Surface area from the crossings of lattice lines (Crofton), which has no staircase bias."""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import SphericalVoronoi

from porothermal.units import Triple


def crossing_areas(spacing: Triple) -> NDArray[np.float64]:
    """Return the area for which a crossing toward each of the 3 x 3 x 3 neighbours stands."""
    steps = np.delete(np.array(list(itertools.product((-1, 0, 1), repeat=3))), 13, 0) * spacing
    lengths = np.linalg.norm(steps, axis=1)
    share = SphericalVoronoi(steps / lengths[:, None]).calculate_areas() / (4 * np.pi)
    # Cauchy: a surface is four times its mean shadow; a line's shadow is voxel volume / step.
    return np.insert(4 * share * np.prod(spacing) / lengths, 13, 0.0)
