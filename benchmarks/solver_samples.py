"""The volumes that the solver's benchmarks share."""

from typing import Any

import numpy as np
from harness import DATA

import porothermal as pt


def pack(*shape: int) -> Any:
    """Return the synthetic pack `sharp`, thresholded, and cut or mirrored to a shape or an edge."""
    solid = np.asarray(pt.segmentation.solid_mask(pt.open_volume(DATA / "packs/sharp/scan.tif")))
    shape = shape * (3 // len(shape))
    solid = solid[tuple(map(slice, shape))]
    return np.pad(solid, [(0, n - m) for n, m in zip(shape, solid.shape, strict=True)], "symmetric")


def ketton_pores() -> Any:
    return np.asarray(pt.open_volume(DATA / "scans/ketton.zip")) == 0
