"""Tell a grey scan from a volume that someone has segmented already."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from porothermal.errors import InputError
from porothermal.segmentation.histogram import Histogram
from porothermal.volume import Array

Kind = Literal["grey", "binary", "phases", "labels"]
_MAX_PHASES = 8


def volume_kind(data: Array, histogram: Histogram) -> Kind:
    """Return what the values of a volume mean.

    "binary" has two values. "phases" has a few, each in many pieces. "labels" has one value for
    each particle and 0 for the pores. Everything else is "grey".
    """
    values = histogram.values
    if values.size == 1:
        raise InputError(
            f"Every voxel has the same grey value, {values[0]:g}: there is no structure to analyse."
        )
    if values.size == 2:
        return "binary"
    cubes = [block.read(data) for block in histogram.samples]
    if not histogram.whole or not _piecewise_constant(cubes, values.size):
        return "grey"
    if values.size <= _MAX_PHASES and (values[0] != 0 or _many_pieces(cubes)):
        return "phases"
    return "labels" if values[0] >= 0 else "grey"


def _piecewise_constant(cubes: list[NDArray[Any]], distinct: int) -> bool:
    """Tell whether most values fill regions. In a scan, even one without noise, most do not."""
    seen, filling = set(), set()
    for cube in cubes:
        corner = cube[:-1, :-1, :-1]
        flat = (corner == cube[1:, :-1, :-1]) & (corner == cube[:-1, 1:, :-1])
        flat &= corner == cube[:-1, :-1, 1:]
        values, index, counts = np.unique(corner, return_inverse=True, return_counts=True)
        share = np.bincount(index.ravel(), flat.ravel(), minlength=values.size) / counts
        seen.update(values.tolist())
        filling.update(values[share > 0.3].tolist())
    return len(filling) > 0.5 * len(seen) or (not seen and distinct <= _MAX_PHASES)


def _many_pieces(cubes: list[NDArray[Any]]) -> bool:
    """Tell whether some value other than 0 lies in several separate places, as no particle does."""
    corners_too = np.ones((3, 3, 3))
    return any(
        ndimage.label(cube == value, corners_too)[1] > 2
        for cube in cubes
        for value in np.unique(cube[cube != 0])
    )
