"""The law of propagation of uncertainty."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Contribution:
    """What one setting adds to the uncertainty of a result."""

    setting: str
    influence: float
    """Per cent of change in the result for one per cent in the setting."""
    stderr: float
    """The setting's standard uncertainty, in the result's unit."""


def total_uncertainty(
    value: float, relative_stderr: float, settings: Iterable[tuple[float, float]]
) -> float:
    """Return a value's standard uncertainty, by Mamczur's Eq. 3.

    `relative_stderr` is the fit's own. Each setting is a pair: its influence coefficient, and its
    relative uncertainty.

    >>> round(total_uncertainty(100.0, 0.03, [(2.0, 0.02)]), 9)
    5.0
    """
    return abs(value) * math.hypot(relative_stderr, *(k * v for k, v in settings))
