"""From a segmented volume to each voxel's conductivity."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from porothermal.conduction.lattice import Field
from porothermal.errors import InputError
from porothermal.volume import as_array


def phase_conductivities(phases: Any, conductivities: Mapping[float, float]) -> Field:
    """Return each voxel's conductivity. Values that `conductivities` does not list insulate."""
    values = np.asarray(as_array(phases, "The volume")[:, :, :])
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise InputError("The volume holds NaN or infinite values.")
    k = np.zeros(values.shape, np.float32)
    for value, conductivity in conductivities.items():
        where = values == value
        if not where.any():
            found = np.unique(values)
            listed = ", ".join(f"{v:g}" for v in found[:8]) + (", ..." if found.size > 8 else "")
            raise InputError(f"No voxel has the value {value:g}. The volume holds {listed}.")
        k[where] = conductivity
    return k
