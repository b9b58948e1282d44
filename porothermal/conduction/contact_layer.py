"""Miettinen's contact model: a layer two voxels thick with a conductivity of its own."""

from typing import Any

import numpy as np

from porothermal.conduction.lattice import Field
from porothermal.errors import InputError
from porothermal.structure.faces import as_labels, contact_faces


def with_contact_layer(labels: Any, k_contact: float) -> Field:
    """Return k/k_s for each voxel: 0 in pores, `k_contact` on both sides of a contact, else 1."""
    if not 0 <= k_contact < np.inf:
        raise InputError(f"k_contact/k_s must be 0 or more, not {k_contact}.")
    labels = as_labels(labels)
    k = (np.asarray(labels[:, :, :]) != 0).astype(np.float32)
    faces = contact_faces(labels)
    for side in (0, 1):
        k[tuple((faces.voxel + side * np.eye(3, dtype=int)[faces.axis]).T)] = k_contact
    return k
