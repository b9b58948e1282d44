"""Avalanches: narrow parts of a front that run ahead of the rest."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from porothermal.fronts.laws import baik_rains
from porothermal.fronts.record import Floats
from porothermal.fronts.tallies import Heights, evenly

_INTERVALS = 24
_FALSE_ALARMS = 0.05  # at most, in a whole record of pure KPZ fronts


@dataclass(frozen=True)
class Avalanche:
    """Where and when a burn first ran ahead, and by how many standard deviations.

    `time` is that of the last front tested before it. Burns count from 0.
    """

    burn: int
    time: float
    position: float
    size: float


def find_avalanches(
    heights: Heights, times: Floats, positions: Floats, threshold: float | None
) -> list[Avalanche]:
    """Return each burn's first advance of more than `threshold` standard deviations.

    By default the threshold is so high that Baik–Rains fluctuations would not reach it.
    """
    frames = evenly(np.arange(len(times)), _INTERVALS + 1)
    if len(frames) < 2:
        return []
    spans = np.cbrt(np.diff(times[frames]))[:, None]
    spreads, peaks, places = np.zeros((3, len(heights), len(spans)))
    for burn, fronts in enumerate(heights):
        advance = np.nan_to_num(np.diff(fronts[frames], axis=0)) / spans
        spreads[burn] = np.sqrt(np.sum(advance**2, 1) / np.count_nonzero(advance, 1).clip(1))
        # A lone point is a fault of the camera, so three neighbours have to run ahead.
        lead = ndimage.minimum_filter1d(advance, 3, axis=1)
        peaks[burn], places[burn] = lead.max(axis=1), lead.argmax(axis=1)
    if not spreads.any():
        return []
    if threshold is None:
        threshold = baik_rains.isf(_FALSE_ALARMS / (peaks.size * len(positions))) / baik_rains.std()
    sizes = peaks / np.median(spreads[spreads > 0])
    burns = np.flatnonzero((sizes > threshold).any(axis=1))
    return [
        Avalanche(
            int(burn),
            float(times[frames[i]]),
            float(positions[int(places[burn, i])]),
            float(sizes[burn, i]),
        )
        for burn, i in zip(burns, (sizes[burns] > threshold).argmax(axis=1), strict=True)
    ]
