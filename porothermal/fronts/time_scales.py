"""Fluctuations against time: since the ignition, and between two fronts."""

import numpy as np

from porothermal.fronts.record import Floats
from porothermal.fronts.resampling import Resampler
from porothermal.fronts.tallies import (
    Fluctuations,
    Heights,
    Indices,
    evenly,
    fluctuations,
    ladder,
)

_FRAMES_PER_AGE = 16  # the width changes little within one bin of ages
_PAIRS_PER_LAG = 64


def of_frames(
    heights: Heights, ages: Floats, groups: list[Indices], resampler: Resampler
) -> Fluctuations:
    """Tally the heights themselves, over groups of frames."""
    # The age whose t^(2/3) is the group's mean; any other exponent gives nearly the same.
    scales = np.array([np.mean(ages[frames] ** (2 / 3)) ** 1.5 for frames in groups])
    pairs = [np.column_stack([np.full_like(frames, -1), frames]) for frames in groups]
    return fluctuations(heights, scales, pairs, resampler)


def since_ignition(heights: Heights, ages: Floats, resampler: Resampler) -> Fluctuations:
    """Tally the heights in bins of age, each a factor of √2 wide."""
    frames = np.flatnonzero(ages > 0)
    bins = np.floor(2 * np.log2(ages[-1] / ages[frames]) + 0.5)
    groups = [evenly(frames[bins == b], _FRAMES_PER_AGE) for b in np.unique(bins)[::-1]]
    return of_frames(heights, ages, groups, resampler)


def between_fronts(
    heights: Heights, times: Floats, first: int, longest: float, resampler: Resampler
) -> Fluctuations:
    """Tally the advance over lags up to `longest`, from frame `first` on."""
    starts = np.arange(first, len(times) - 1)
    step = float(np.median(np.diff(times)[first:])) if len(starts) else np.inf
    scales, groups = [], []
    for lag in step * ladder(longest / step * (1 + 1e-9)):
        ends = np.minimum(np.searchsorted(times, times[starts] + lag - step / 2), len(times) - 1)
        fitting = np.abs(times[ends] - times[starts] - lag) < min(step / 2, 0.2 * lag)
        if fitting.any():
            pairs = evenly(np.column_stack([starts, ends])[fitting], _PAIRS_PER_LAG)
            scales.append(np.diff(times[pairs]).mean())
            groups.append(pairs)
    return fluctuations(heights, np.array(scales), groups, resampler)
