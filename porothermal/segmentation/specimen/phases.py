"""Sort an overview into padding, holder and the specimen's solid."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from porothermal.segmentation.histogram import grey_histogram
from porothermal.segmentation.kind import volume_kind
from porothermal.segmentation.specimen.overview import Mask, Sampling, chords, enclosed
from porothermal.segmentation.threshold import Threshold, choose_threshold
from porothermal.volume import Array

_RARE = 0.01
_SPECK = 8  # samples
_LONG, _WIDE = 3.5, 2.5  # a holder's length and width, in the specimen's median solid chords


@dataclass(frozen=True)
class Phases:
    """What each sample of an overview shows. `fill` is the padding's value."""

    solid: Mask
    threshold: Threshold
    holder: Mask
    padding: Mask
    fill: float


def sort_phases(
    data: Array, values: NDArray[Any], sampling: Sampling, threshold: float | None, dark: bool
) -> Phases | None:
    """Sort `values`, the overview of `data`. Return None where there is nothing to sort."""
    if _reaches_all_edges(values):
        return None
    fill, padding = _padding(values)
    usable = ~padding
    if not np.isfinite(values[usable]).all() or np.ptp(values[usable].astype(np.float64)) == 0:
        return None
    if threshold is None and not dark and not padding.any() and _holds_labels(data, values):
        threshold = 0.0

    def split_at(where: Mask) -> tuple[float, Mask]:
        level = _otsu(values[where]) if threshold is None else threshold
        return level, where & ((values > level) != dark)

    level, solid = split_at(usable)
    holder = np.zeros_like(solid)
    # First what is brighter than any pore, then what is left: a holder may be denser than the
    # specimen, or so light that its grey values straddle the threshold.
    for faint in (False, True):
        pores = values[usable & ~holder & ~solid]
        if pores.size == 0 or not solid.any():
            break
        above = (values > (level + np.median(pores)) / 2) != dark
        found = _massive(above & usable & ~holder if faint else solid, sampling)
        if found.any() and (rest := usable & ~holder & ~found).any():
            rest_level, rest_solid = split_at(rest)
            if _surrounds(found, _without_specks(rest_solid)):
                holder, level, solid = holder | found, rest_level, rest_solid
    cleaned = _without_specks(solid)
    noisy = solid.sum() - cleaned.sum() > 2e-3 * solid.size and threshold is None
    if noisy:
        cleaned = _without_specks(solid & (ndimage.uniform_filter(solid * np.float32(1)) > 0.45))
    if not cleaned.any():
        return None
    return Phases(cleaned, Threshold(level, "given", float(noisy), dark), holder, padding, fill)


def equals(values: NDArray[Any], fill: float) -> Mask:
    """Return where `values` are `fill`, which may be NaN."""
    return np.isnan(values) if np.isnan(fill) else values == fill


def _reaches_all_edges(values: NDArray[Any]) -> bool:
    """Tell whether the twelve edges vary as much as lines through the middle: the quick way out."""
    edges, middle = [], []
    for axis in range(3):
        lines = np.moveaxis(values, axis, -1)
        edges += [lines[corner] for corner in itertools.product((0, -1), repeat=2)]
        middle.append(lines[lines.shape[0] // 2, lines.shape[1] // 2])
    with np.errstate(invalid="ignore"):
        spreads = np.array([line.astype(np.float64).std() for line in edges + middle])
    return bool(spreads[: len(edges)].min() > 0.6 * spreads.max())


def _padding(values: NDArray[Any]) -> tuple[float, Mask]:
    """Return a value that fills corners and is rare inside the rest, and where it fills."""
    corners = [values[corner] for corner in itertools.product((0, -1), repeat=3)]
    kinds, counts = np.unique(corners, return_counts=True)
    fill = float(kinds[counts.argmax()])
    same = equals(values, fill)
    if counts.max() >= 2 and _RARE < same.mean() < 1:
        inside = enclosed(~same)
        # With two values, the one outside is that of the pores.
        if same[inside].mean() < _RARE and np.ptp(values[~same].astype(np.float64)) != 0:
            return fill, same & ~inside
    return fill, np.zeros_like(same)


def _holds_labels(data: Array, values: NDArray[Any]) -> bool:
    if values.min() != 0 or values.max() <= 1 or (values == 0).mean() < _RARE:
        return False
    return volume_kind(data, grey_histogram(values)) == "labels"


def _otsu(values: NDArray[Any]) -> float:
    row = values.reshape(1, 1, -1)
    histogram = grey_histogram(row, chunk=max(row.size, 8))
    if histogram.values.size <= 2:
        return float(histogram.values[0])
    level = choose_threshold(row, denoise=0, histogram=histogram).value
    # A blurred face lies where the grey value is halfway between the two phases.
    return float(np.median(values[values <= level]) / 2 + np.median(values[values > level]) / 2)


def _without_specks(solid: Mask) -> Mask:
    """Drop noise, and where one body holds most of the solid, the debris around it too."""
    pieces, _ = ndimage.label(solid, np.ones((3, 3, 3)))
    sizes = np.bincount(pieces.ravel())
    sizes[0] = 0
    least = 0.05 * sizes.max() if sizes.max() > 0.8 * sizes.sum() else _SPECK
    return (sizes > least)[pieces]


def _massive(solid: Mask, sampling: Sampling) -> Mask:
    """Return the walls and blocks in `solid`: wide bundles of chords far longer than a grain."""
    runs = [chords(solid, axis) for axis in range(3)]
    lengths = np.concatenate([run[run > 1] * s for run, s in zip(runs, sampling.step, strict=True)])
    found = np.zeros_like(solid)
    if lengths.size == 0:
        return found
    typical = np.median(lengths)
    for axis, (run, step) in enumerate(zip(runs, sampling.step, strict=True)):
        lines = np.moveaxis(solid, axis, -1)
        long = np.zeros(lines.shape, bool)
        long[lines] = np.repeat(run * step >= min(_LONG * typical, solid.shape[axis] * step), run)
        bundles, _ = ndimage.label(long)
        across = np.delete(sampling.step, axis)
        wide = [
            max((box[a].stop - box[a].start) * across[a] for a in (0, 1)) > _WIDE * typical
            for box in ndimage.find_objects(bundles)
        ]
        found |= np.moveaxis(np.array([False, *wide])[bundles], -1, axis)
    # The blurred skin goes with it.
    return ndimage.maximum_filter(found, sampling.skin)


def _surrounds(holder: Mask, solid: Mask) -> bool:
    """Tell whether `holder` keeps out of the middle of `solid`, as a part of it would not."""
    if not solid.any():
        return False
    quartiles = [np.percentile(positions, (20, 80)).astype(int) for positions in np.nonzero(solid)]
    return bool(holder[tuple(slice(a, b + 1) for a, b in quartiles)].mean() < 0.15)
