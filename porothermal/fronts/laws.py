"""The limit laws of KPZ growth, from the Hastings–McLeod solution of Painlevé II."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from numpy.typing import NDArray
from scipy import special, stats
from scipy.interpolate import CubicSpline

Floats = NDArray[np.float64]

# Each law has less than 1e-27 of its weight beyond these.
_LEFT, _RIGHT = -12.0, 22.0
_GRID = np.linspace(_LEFT, _RIGHT, 4353)


def _log_hastings_mcleod(degree: int = 220) -> Chebyshev:
    """Solve q'' = sq + 2q³, with q → Ai(s) on the right, for w = ln q.

    Shooting from the right is unstable, so this is Newton's method on a Chebyshev collocation.
    The logarithm keeps the relative accuracy where q is tiny.
    """
    nodes = chebyshev.chebpts2(degree + 1)
    half = (_RIGHT - _LEFT) / 2
    s = _LEFT + half * (nodes + 1)
    value, slope, curvature = (
        chebyshev.chebval(nodes, chebyshev.chebder(np.eye(degree + 1), order, 1 / half)).T
        for order in range(3)
    )
    ends = np.log(
        [
            np.sqrt(-_LEFT / 2)
            * (1 + 1 / (8 * _LEFT**3) - 73 / (128 * _LEFT**6) + 10657 / (1024 * _LEFT**9)),
            special.airy(_RIGHT)[0],
        ]
    )
    guess = np.log(special.airy(np.maximum(s, 0))[0] ** 2 + np.maximum(-s, 0) / 2) / 2
    series = np.linalg.solve(value, guess)
    for _ in range(10):
        w, dw = value @ series, slope @ series
        residual = curvature @ series + dw**2 - s - 2 * np.exp(2 * w)
        jacobian = curvature + 2 * dw[:, None] * slope - 4 * np.exp(2 * w)[:, None] * value
        residual[[0, -1]], jacobian[[0, -1]] = w[[0, -1]] - ends, value[[0, -1]]
        series -= np.linalg.solve(jacobian, residual)
    return Chebyshev(series, domain=[_LEFT, _RIGHT])


def _weight_above(log_density: Floats) -> Floats:
    """Integrate a function, given by its logarithm on the grid, from each point to infinity."""
    spline = CubicSpline(_GRID, log_density)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    half = (_GRID[1] - _GRID[0]) / 2
    cells = np.exp(spline(_GRID[:-1, None] + half * (nodes + 1))) @ weights * half
    beyond = np.exp(log_density[-1]) / -spline(_RIGHT, 1)
    return np.cumsum(np.append(cells, beyond)[::-1])[::-1]


@dataclass(frozen=True)
class _Table:
    log_pdf: CubicSpline
    log_cdf: CubicSpline
    log_sf: CubicSpline


@cache
def _tables() -> dict[str, _Table]:
    """Tabulate Tracy and Widom's F₁ and F₂, and Baik and Rains's F₀."""
    log_q = _log_hastings_mcleod()
    w = log_q(_GRID)
    q = np.exp(w)
    r = _weight_above(2 * w)
    q_above = _weight_above(w)
    log_f2 = -_weight_above(np.log(r))
    log_f1 = (log_f2 - q_above) / 2
    y = _GRID + 2 * q * (q - log_q.deriv()(_GRID))
    log_g = log_f2 - 2 * q_above
    pdf_and_cdf = {
        "tracy_widom_goe": (log_f1 + np.log((r + q) / 2), log_f1),
        "tracy_widom_gue": (log_f2 + np.log(r), log_f2),
        "baik_rains": (log_g + np.log(2 * (q + r) + (r**2 - q**2) * y), log_g + np.log1p(r * y)),
    }
    return {
        name: _Table(*(CubicSpline(_GRID, f) for f in (pdf, cdf, np.log(_weight_above(pdf)))))
        for name, (pdf, cdf) in pdf_and_cdf.items()
    }


def _invert(rising: CubicSpline, target: Floats, sign: int) -> Floats:
    """Return s where `sign * rising(s)`, which increases, equals `sign * target`."""
    s = np.interp(sign * target, np.maximum.accumulate(sign * rising(_GRID)), _GRID)
    for _ in range(2):
        s = np.clip(s - (rising(s) - target) / rising(s, 1), _LEFT, _RIGHT)
    return s


class _LimitLaw(stats.rv_continuous):  # type: ignore[misc]
    """A limit law of KPZ growth, with the methods of any `scipy.stats` distribution."""

    @property
    def _table(self) -> _Table:
        return _tables()[self.name]

    def _logpdf(self, s: Floats) -> Floats:
        inside = np.clip(s, _LEFT, _RIGHT)
        # Continued as a straight line, so that a likelihood stays finite at an outlier.
        return self._table.log_pdf(inside) + self._table.log_pdf(inside, 1) * (s - inside)

    def _pdf(self, s: Floats) -> Floats:
        return np.exp(self._logpdf(s))

    def _cdf(self, s: Floats) -> Floats:
        cdf = np.exp(np.minimum(self._table.log_cdf(np.clip(s, _LEFT, _RIGHT)), 0))
        return np.where(s < _LEFT, 0.0, cdf)

    def _sf(self, s: Floats) -> Floats:
        sf = np.exp(self._table.log_sf(np.clip(s, _LEFT, _RIGHT)))
        return np.where(s < -2, 1 - self._cdf(s), np.where(s > _RIGHT, 0.0, sf))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        left = _invert(self._table.log_cdf, np.log(np.minimum(below, 0.5)), 1)
        right = _invert(self._table.log_sf, np.log(np.minimum(above, 0.5)), -1)
        return np.where(below < 0.5, left, right)

    def _ppf(self, p: Floats) -> Floats:
        return self._quantile(p, 1 - p)

    def _isf(self, p: Floats) -> Floats:
        return self._quantile(1 - p, p)

    def _munp(self, n: Any) -> float:
        return float(np.trapezoid(_GRID**n * self._pdf(_GRID), _GRID))


tracy_widom_goe = _LimitLaw(name="tracy_widom_goe")
"""F₁: heights grown from a flat start."""
tracy_widom_gue = _LimitLaw(name="tracy_widom_gue")
"""F₂: heights grown from a point."""
baik_rains = _LimitLaw(name="baik_rains")
"""F₀: the advance of a front in the stationary state."""
