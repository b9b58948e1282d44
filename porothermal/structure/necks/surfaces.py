"""Find free grain surfaces: those that face an open pore."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from porothermal.structure.necks.gather import BLUR_REACH, blurred_at
from porothermal.structure.necks.model import Floats
from porothermal.structure.necks.patches import Patch, Piece, Rows, Scan

_PORES = 56
_GRAINS_PER_PORE = 3


def window_scale(radius: float) -> float:
    """Return how much larger than usual the patches are. Finely sampled scans have a wide blur."""
    return float(np.clip(radius / 24, 1, 2.5))


def free_surfaces(
    scan: Scan, anchors: Floats, radius: float, halo_widths: Sequence[float]
) -> list[Patch]:
    """Return patches around the widest pores near some of `anchors`, the same for every chunk."""
    count = min(_PORES, 8 * len(anchors))
    centres = anchors[np.linspace(0, len(anchors) - 1, count).round().astype(int)]
    centres = centres + np.random.default_rng(0).uniform(-1, 1, centres.shape) * min(radius, 60)
    centres = centres.clip(0, np.subtract(scan.grey.shape, 1))
    search, scale = float(np.clip(0.8 * radius, 6, 24)), window_scale(radius)
    window = np.array([np.clip(0.4 * radius, 4, 6 * scale), 6.5 * scale, 0])
    reach = search + np.hypot(*window[:2]) + BLUR_REACH * max(halo_widths) + 2
    work = partial(_around_pores, centres, search, window, halo_widths)
    parts = scan.map_near(work, centres, np.full(count, reach), "Finding free surfaces")
    found = {(*patch.centre, *patch.normal): patch for _, part in parts for patch in part}
    return [found[place] for place in sorted(found)]


def _around_pores(
    centres: Floats,
    search: float,
    window: Floats,
    halo_widths: Sequence[float],
    piece: Piece,
    rows: Rows,
) -> list[Patch]:
    found = []
    for start, stop in piece.boxes(centres[rows], search):
        labels = piece.labels[tuple(map(slice, start, stop))]
        pore = _widest_pore(labels != 0, search / 4)
        if pore is None:
            continue
        z, y, x = np.ix_(
            *(np.arange(n, dtype=np.int32) - at for n, at in zip(labels.shape, pore, strict=True))
        )
        squares, left = z * z + y * y + x * x, labels > 0
        for _ in range(_GRAINS_PER_PORE):
            if not left.any():
                break
            nearest = np.unravel_index(np.where(left, squares, 2**30).argmin(), left.shape)
            left &= labels != labels[nearest]
            normal = np.subtract(pore, nearest) / np.sqrt(squares[nearest])
            found.append(
                (labels[nearest], start + piece.block.start + nearest + 0.3 * normal, normal)
            )
    if not found:
        return []
    grains, places, normals = map(np.array, zip(*found, strict=True))
    pairs, windows = (
        np.column_stack([grains, grains]).astype(np.int64),
        np.tile(window, (len(found), 1)),
    )
    return [p for p in piece.cut(pairs, places, normals, windows, 3.0, halo_widths) if p.grey.size]


def _widest_pore(solid: np.ndarray, width: float) -> list[int] | None:
    inner = tuple(slice(n // 6, n - n // 6, 2) for n in solid.shape)
    places = np.argwhere(~solid[inner]) * 2 + [part.start for part in inner]
    if not places.size:
        return None
    places = np.ascontiguousarray(places, np.int32)
    crowd = blurred_at(
        solid.astype(np.float32), np.zeros(3, np.int64), places, np.full(3, width), 0.0
    )
    return places[crowd.argmin()].tolist()
