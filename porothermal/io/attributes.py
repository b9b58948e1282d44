"""The voxel size in the free-form attributes of HDF5, NetCDF and plain zarr."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from porothermal.io.voxel_size import Spacing, stated

_SIZES = ("voxel_size", "voxelsize", "pixel_size", "spacing", "resolution", "element_size")
_SUFFIXES = ("", "_um", "_nm", "_mm", "_m", "_xyz", "_zyx")


def attribute_spacing(owners: Sequence[Mapping[str, Any]], source: str) -> Spacing | None:
    """Return the first voxel size that an array's attributes state, or else its parents'."""
    for owner in owners:
        keys = {str(key).lower(): key for key in owner}
        for size, suffix in ((size, suffix) for size in _SIZES for suffix in _SUFFIXES):
            if size + suffix not in keys:
                continue
            edges = np.ravel(owner[keys[size + suffix]]).tolist()
            edges = edges * 3 if len(edges) == 1 else edges[:: -1 if suffix == "_xyz" else 1]
            names = [n for n in (f"{size}_unit", f"{size}_units", "unit", "units") if n in keys]
            unit = text(owner[keys[names[0]]]) if names else None
            unit = suffix[1:] if suffix.endswith("m") else unit
            if found := stated(edges, unit, f"{source} attribute {size + suffix}"):
                return found
    return None


def coordinate_spacing(axes: Sequence[tuple[Any, Any] | None], source: str) -> Spacing | None:
    """Return the step of three evenly spaced coordinates, each given as (values, unit)."""
    steps, units = [], []
    for axis in axes:
        if axis is None or len(axis[0]) < 2:
            return None
        values = np.asarray(axis[0], float)
        steps.append((values[-1] - values[0]) / (len(values) - 1))
        units.append(text(axis[1]))
        if not np.allclose(np.diff(values), steps[-1], rtol=0.01, atol=0):
            return None
    return stated(steps, units, f"{source} coordinates")


def text(value: Any) -> str:
    """Return an attribute as text, whether it is stored as bytes, as text or as an array."""
    first = next(iter(np.ravel(value).tolist()), "")
    return first.decode("utf-8", "replace") if isinstance(first, bytes) else str(first)
