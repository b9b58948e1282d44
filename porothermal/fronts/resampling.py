"""Errors from resampling whole burns, because the points along a front are correlated.

A *replicated* array has the value from the data in row 0, and one resampling in each other row.
"""

from dataclasses import dataclass

import numpy as np

from porothermal.fronts.record import Floats

_REPLICATES = 400
FEWEST_UNITS = 8


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error, which is None where there was nothing to resample."""

    value: float
    stderr: float | None

    def __str__(self) -> str:
        if not self.stderr:
            return f"{self.value:.4g}"
        place = int(np.floor(np.log10(self.stderr))) - 1
        if -7 < place < 4:
            digits = max(0, -place)
            return f"{self.value:.{digits}f} ± {self.stderr:.{digits}f}"
        return f"{self.value:.5g} ± {self.stderr:.2g}"


def spread(replicated: Floats) -> Floats:
    """Return the standard error of a replicated array, from the replicates that have a value."""
    offsets = replicated[1:] - replicated[0]
    known = np.isfinite(offsets)
    return np.sqrt(ratio(np.sum(offsets**2, axis=0, where=known), known.sum(axis=0)))


def estimate(replicated: Floats) -> Estimate:
    """Return a replicated number as a value with its error."""
    return Estimate(float(replicated[0]), float(spread(replicated)))


def ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """Divide, with NaN where `bottom` is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


class Resampler:
    """Draws the same resamplings for every statistic, so that they can be combined.

    Too few burns are each cut into `pieces` along x, and the pieces are resampled.
    """

    def __init__(self, burns: int, seed: int) -> None:
        self.pieces = -(-FEWEST_UNITS // burns)
        units = burns * self.pieces
        # Drawing n − 1 of n units makes the variance of a mean unbiased.
        drawn = np.random.default_rng(seed).multinomial(
            units - 1, np.full(units, 1 / units), _REPLICATES
        )
        self._weights = np.vstack([np.ones(units), drawn])

    def sums(self, per_unit: Floats) -> Floats:
        """Return the replicated sum over the first axis."""
        return np.tensordot(self._weights, per_unit, 1)
