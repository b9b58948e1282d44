"""The roughness exponent α."""

import numpy as np

from porothermal.fronts.power_law import Exponent, fit_exponent
from porothermal.fronts.resampling import Resampler
from porothermal.fronts.tallies import Heights, evenly, ladder, second_differences

_FRAMES = 64
_RISE = 0.3  # the share of the way to its plateau up to which the curve is fitted


def roughness_exponent(
    heights: Heights, spacing: float, first: int, resampler: Resampler
) -> Exponent:
    """Fit ⟨(h(x + r) − 2h(x) + h(x − r))²⟩ ∼ r^(2α), over the frames from `first` on.

    The usual first differences bend away from the power law by a term in r², which comes from a
    tilt, from periodic ends and from the correlation length. Second differences cancel it.
    """
    lags = ladder(heights.shape[2] / 4)
    frames = evenly(np.arange(first, heights.shape[1]), _FRAMES)
    squares = second_differences(heights, frames, lags, resampler)
    measured = squares[0] > 0
    lags, squares = lags[measured], squares[:, measured]
    usable, share = 0, 0.0
    too_few = "the fronts are too short or too smooth. It takes 32 points along a rough front."
    if len(lags) >= 6:
        lowest, plateau = squares[0, 0], np.median(squares[0, -3:])
        rise = squares[0] - lowest
        usable = max(3, int(np.argmax(rise > _RISE * (plateau - lowest))))
        share = squares[0, usable - 1] / plateau
        if share > 0.7:
            usable = 0
            too_few = (
                "the heights are correlated over no more than a few points. "
                "Record longer burns, or the fronts more finely and with less noise."
            )
    found = fit_exponent(
        lags * spacing, squares, usable, method="second differences", too_few=too_few
    )
    if found.value is None:
        return found
    # The first term that second differences leave is r⁴. Relative to r^(2α) it is
    # (r/ξ)^(4 − 2α), which matters for very rough fronts; 0.4 is from the linear equations.
    return found.widened(0.4 * share ** (2 / np.clip(found.value, 0.1, 2) - 1))
