"""The handling of real burns: windows, edges, tilt, and each front's mean."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from porothermal.errors import InputError
from porothermal.fronts.record import Floats, Fronts, allocate
from porothermal.fronts.resampling import ratio
from porothermal.fronts.tallies import Heights, evenly

Window = tuple[float | None, float | None]

_EDGES = (0.1, 0.2, 0.3)  # shares of the width tried in turn, on each side
# A line that rises this many times the front's width about it is a tilt, and not roughness.
_TILT_RISE = 30.0
_LEAST_TILT = math.radians(1)
_CHUNK = 2**18  # points converted at once


@dataclass(frozen=True)
class Prepared:
    """The fronts inside the window, each less its own mean, which `means` (burn, time) keeps."""

    heights: Heights
    means: Floats
    times: Floats
    positions: Floats
    tilts: Floats
    warnings: list[str]

    def trimmed(self) -> "Prepared":
        """Leave out the first and last times at which most burns have no front."""
        least = max(1, self.heights.shape[2] // 4)
        burns = np.sum([np.isfinite(burn).sum(axis=1) >= least for burn in self.heights], axis=0)
        if not burns.any():
            raise InputError("Over three quarters of every front in the window is missing.")
        first, last = np.flatnonzero(2 * burns > burns.max())[[0, -1]]
        kept = slice(first, last + 1)
        return replace(
            self, heights=self.heights[:, kept], means=self.means[:, kept], times=self.times[kept]
        )


def prepare(
    fronts: Fronts, times: Window, positions: Window, edge: float | None, tilt: float | None
) -> Prepared:
    """Cut the windows, leave out the edges, and rotate tilted burns. `tilt` is in degrees."""
    if edge is not None and not 0 <= edge < 0.5:
        raise InputError(f"edge is a share of the width, from 0 to below 0.5, not {edge}.")
    if tilt is not None and not abs(tilt) <= 45:
        raise InputError(f"tilt must lie between -45 and 45 degrees, not {tilt}.")
    when = _inside(fronts.times, times, "time")
    where = _inside(fronts.positions, positions, "position")
    raw = fronts.heights[:, when, where]
    warnings: list[str] = []
    if edge is None:
        edge = _choose_edge(raw, warnings) if positions == (None, None) else 0.0
    cut = min(round(edge * raw.shape[2]), (raw.shape[2] - 1) // 2)
    inner = slice(cut, raw.shape[2] - cut)
    raw = raw[:, :, inner]

    heights, means = allocate(raw.shape), np.empty(raw.shape[:2])
    tilts = np.zeros(len(raw))
    rows = max(1, _CHUNK // raw.shape[2])
    for burn, record in enumerate(raw):
        line = _IgnitionLine.of(record, fronts.spacing, tilt)
        tilts[burn] = math.degrees(line.angle)
        for first in range(0, len(record), rows):
            some = slice(first, first + rows)
            level = line.level(_known(record[some]))
            means[burn, some] = _mean(level, axis=1)
            heights[burn, some] = level - means[burn, some, None]

    return Prepared(
        heights, means, fronts.times[when], fronts.positions[where][inner], tilts, warnings
    )


def _inside(values: Floats, window: Window, name: str) -> slice:
    low, high = window
    slack = 1e-9 * np.ptp(values)
    first = 0 if low is None else int(np.searchsorted(values, low - slack))
    stop = len(values) if high is None else int(np.searchsorted(values, high + slack, "right"))
    if first >= stop:
        raise InputError(
            f"The {name} window holds nothing: the {name}s run from {values[0]:g} to "
            f"{values[-1]:g}."
        )
    return slice(first, stop)


def _known(heights: NDArray[Any]) -> Floats:
    return np.where(np.isfinite(heights), heights.astype(float), np.nan)


def _mean(values: Floats, axis: int | None = None) -> Floats:
    """Return the mean of what is not NaN, without NumPy's warning where nothing is."""
    return ratio(np.nansum(values, axis), np.sum(~np.isnan(values), axis))


def _lines(fronts: Floats) -> tuple[Floats, Floats]:
    """Return the least-squares slope (per point) of each front, and the heights about that line."""
    x = np.where(np.isnan(fronts), np.nan, np.arange(fronts.shape[-1]))
    x, fronts = x - _mean(x, -1)[..., None], fronts - _mean(fronts, -1)[..., None]
    slopes = np.nan_to_num(ratio(np.nansum(x * fronts, -1), np.nansum(x * x, -1)))
    return slopes, fronts - slopes[..., None] * x


def _choose_edge(raw: NDArray[Any], warnings: list[str]) -> float:
    """Return 0 for a ring. Otherwise cut until the burns share no shape, as edges give them."""
    frames = evenly(np.arange(raw.shape[1] // 2, raw.shape[1]), 4)
    late = _known(raw[:, frames])
    width = late.shape[2]
    across_ends = _mean((late[..., 0] - late[..., -1]) ** 2)
    if width < 16 or across_ends <= 2 * _mean(np.diff(late) ** 2):
        return 0.0
    for edge in _EDGES:
        cut = round(edge * width)
        shapes = _lines(late[..., cut : width - cut])[1]
        share = ratio(_mean(_mean(shapes, 0) ** 2), _mean(shapes**2))
        if not share > 0.05 + 3.5 / len(late):  # chance alone gives 1/burns
            return edge
    warnings.append(
        "The burns share one curved shape even in the middle of the sheet. The edges or the "
        "ignition shape the fronts, and the width overstates their roughness."
    )
    return _EDGES[-1]


@dataclass(frozen=True)
class _IgnitionLine:
    """The line from which a burn is measured: turned by `angle`, then sheared by `slope`."""

    angle: float
    slope: float
    height: float
    spacing: float

    @classmethod
    def of(cls, record: NDArray[Any], spacing: float, tilt: float | None) -> "_IgnitionLine":
        width = record.shape[1]
        whole = (i for i, h in enumerate(record) if np.isfinite(h).sum() >= max(2, width / 2))
        first = _known(record[next(whole, 0)])
        slope, about_line = _lines(first)
        roughness = np.sqrt(_mean(about_line**2))
        angle = math.atan(slope / spacing)
        straight = abs(slope) * width > _TILT_RISE * roughness
        if tilt is not None:
            angle, slope = math.radians(tilt), np.zeros(())
        elif straight and abs(angle) >= _LEAST_TILT:
            slope = np.zeros(())
        else:
            # A slight slant of a flat start is only levelled; a rough start's slope is its own.
            later = np.sqrt(_mean(_lines(_known(record[len(record) // 2]))[1] ** 2))
            angle, slope = 0.0, slope * (straight or roughness < later / 4)
        return cls(angle, float(slope), float(_mean(first)), spacing)

    def level(self, fronts: Floats) -> Floats:
        """Return the distance of (time, x) heights from the line, on an even grid along it."""
        steps = np.arange(fronts.shape[1]) - (fronts.shape[1] - 1) / 2
        if not self.angle:
            return fronts - self.slope * steps if self.slope else fronts
        x = steps * self.spacing
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        turned = np.full_like(fronts, np.nan)
        for front, out in zip(fronts - self.height, turned, strict=True):
            known = np.flatnonzero(~np.isnan(front))
            if len(known) > 1:
                along = np.maximum.accumulate(x[known] * cos + front[known] * sin)
                source = np.interp(x, along, known, np.nan, np.nan)
                inside = ~np.isnan(source)
                # Interpolating by index keeps gaps as gaps.
                normal = front * cos - x * sin
                out[inside] = np.interp(source[inside], np.arange(len(x)), normal)
        return turned + self.height
