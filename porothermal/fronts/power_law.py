"""Fit a mean square to b + c·x^(2γ), choosing the range and giving an error that allows for it.

The constant b is the intrinsic width of a lattice model, or the noise of a camera. Every start of
the range is fitted with and without it, and the fits are averaged with Akaike weights in which a
dropped point counts as a parameter (Jay and Neil, "Bayesian model averaging for analysis of
lattice field theory results"). The choice therefore moves smoothly with the data.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from porothermal.fronts.record import Floats
from porothermal.fronts.resampling import Estimate, spread

_POWERS = np.arange(-0.41, 4.4, 0.02)  # misses 0, where the power law is the constant
_SHORTEST_SPAN = 3.0  # of the scales in a fit, as a ratio
_MISFIT = 0.002  # relative; very precise points would otherwise reject every range
# Statistical errors of the exponent. Noisier fits than the first do not enter the value; up to
# the second, they still show how far the exponent may drift.
_PRECISE, _USABLE = 0.015, 0.04
# Both set on lattice models with known exponents. One that has moved away from a plain fit that
# starts earlier may move on by this share; and a range of e^n hides corrections of this over n.
_FURTHER_DRIFT, _HIDDEN_DRIFT = 0.6, 0.04
_LARGEST_ERROR = 0.15


@dataclass(frozen=True)
class Curve:
    """A root mean square against a time or a length, with its standard error."""

    scales: Floats
    values: Floats
    stderr: Floats

    @classmethod
    def of_mean_squares(cls, scales: Floats, replicated: Floats) -> "Curve":
        """Take the root of a replicated mean square."""
        roots = np.sqrt(np.maximum(replicated, 0))
        return cls(scales.astype(float), roots[0], spread(roots))


@dataclass(frozen=True)
class Exponent:
    """A scaling exponent, or the reason why the data do not give one.

    Attributes
    ----------
    value, stderr
        None where there is a `message`. `stderr` joins the two errors below.
    statistical_error, systematic_error
        From resampling burns, and from the choice of range and corrections to scaling.
    range
        The first and last time or length of the fit that weighs most.
    amplitude, constant
        That fit is curve² = constant + (amplitude · scale^value)².
    method, curve
        What was fitted.
    """

    value: float | None = None
    stderr: float | None = None
    statistical_error: float | None = None
    systematic_error: float | None = None
    range: tuple[float, float] | None = None
    amplitude: float = 0.0
    constant: float = 0.0
    method: str | None = None
    message: str | None = None
    curve: Curve | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return "not found" if self.value is None else str(Estimate(self.value, self.stderr))

    @property
    def short(self) -> bool:
        """Whether the data offered less than a factor of 5 in scale."""
        return bool(self.range and self.curve and self.range[1] < 5 * self.curve.scales[0])

    def fitted(self, scales: Floats) -> Floats:
        """Return the fit's root mean square at `scales`."""
        power_law = self.amplitude * scales ** (self.value or 0)
        return np.sqrt(np.maximum(self.constant + power_law**2, 0))

    def widened(self, bias: float) -> "Exponent":
        """Return the exponent with a further systematic error."""
        if self.stderr is None or self.systematic_error is None:
            return self
        return replace(
            self,
            stderr=math.hypot(self.stderr, bias),
            systematic_error=math.hypot(self.systematic_error, bias),
        )


def fit_exponent(
    scales: Floats, squares: Floats, usable: int, *, method: str, too_few: str
) -> Exponent:
    """Fit the first `usable` points of a replicated mean square.

    `too_few` is the message for too short a range.
    """
    curve = Curve.of_mean_squares(scales, squares)
    kept = np.flatnonzero(squares[0, :usable] > 0)
    if len(kept) < 3 or scales[kept[-1]] < _SHORTEST_SPAN * scales[kept[0]] * 0.99:
        return Exponent(method=method, message=too_few, curve=curve)
    x, y = scales[kept] / scales[kept[-1]], squares[0, kept]
    relative = squares[:, kept] / y
    relative = relative[np.isfinite(relative).all(axis=1)]
    covariance = _covariance(x, relative)
    fits = [
        (first, constant)
        for first in range(len(x))
        for constant in (False, True)
        if first == 0 or (len(x) - first >= 3 + constant and x[first] * _SHORTEST_SPAN <= 1)
    ]
    solved = [
        _fit(x[i:], y[i:], relative[:, i:], covariance[i:, i:], constant) for i, constant in fits
    ]
    exponents = np.column_stack([exponent for exponent, _ in solved])
    akaike = np.array([chi2 for _, chi2 in solved]) + 2 * np.sum(fits, axis=1)
    # The plain fit of all points always counts. With a constant it may be twice as noisy as the
    # others, unless it has as many parameters as there are points.
    errors = spread(exponents)
    errors[:2] = 0, _USABLE if len(x) == 3 else errors[1] / 2

    def weights(noisiest: float) -> Floats:
        penalty = np.where(errors <= noisiest, akaike, np.inf)
        weight = np.exp((penalty.min() - penalty) / 2)
        return weight / weight.sum()

    averaged = exponents @ weights(_PRECISE)
    value, statistical = float(averaged[0]), float(spread(averaged))
    shifts = exponents[0] - value
    first, constant = fits[int(np.argmax(weights(_PRECISE)))]
    earlier = fits.index((int(np.searchsorted(x, x[first] / _SHORTEST_SPAN)), False))
    systematic = math.hypot(
        math.sqrt(weights(_USABLE) @ shifts**2),
        _FURTHER_DRIFT * shifts[earlier],
        _HIDDEN_DRIFT / math.log(x[0]),
    )
    if statistical > _LARGEST_ERROR:
        message = f"the data scatter too much (± {statistical:.2f}). Record more or wider burns."
        return Exponent(method=method, message=message, curve=curve)

    basis = np.column_stack([x ** (2 * value), np.full(len(x), float(constant))]) / y[:, None]
    whiten = _whitening(covariance[first:, first:])
    top, offset = np.linalg.lstsq(whiten @ basis[first:], whiten.sum(axis=1))[0]
    return Exponent(
        value=value,
        stderr=math.hypot(statistical, systematic),
        statistical_error=statistical,
        systematic_error=systematic,
        range=(float(scales[kept[first]]), float(scales[kept[-1]])),
        amplitude=float(math.sqrt(max(top, 0)) / scales[kept[-1]] ** value),
        constant=float(offset),
        method=method,
        curve=curve,
    )


def _covariance(x: Floats, relative: Floats) -> Floats:
    """Model the errors as smooth in size and autoregressive: few burns cannot give a matrix."""
    errors = np.maximum(spread(relative), 1e-9)
    trend = np.polynomial.Polynomial.fit(np.log(x), np.log(errors), min(2, len(x) - 2))
    smooth = np.exp(trend(np.log(x)))
    scores = (relative[1:] - 1) / errors
    correlation = np.clip(np.mean(scores[:, 1:] * scores[:, :-1]), 0, 0.95)
    apart = np.abs(np.subtract.outer(np.arange(len(x)), np.arange(len(x))))
    return np.outer(smooth, smooth) * correlation**apart + _MISFIT**2 * np.eye(len(x))


def _whitening(covariance: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _fit(
    x: Floats, y: Floats, relative: Floats, covariance: Floats, constant: bool
) -> tuple[Floats, float]:
    """Return the replicated exponent and the data's χ², by generalised least squares."""
    whiten = _whitening(covariance)
    if constant:  # b and c enter linearly, so only the power needs a search
        level = whiten @ (1 / y)
        whiten -= np.outer(level, level @ whiten) / (level @ level)
    shapes, data = (x ** _POWERS[:, None] / y) @ whiten.T, relative @ whiten.T
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    chi2 = np.sum(data**2, axis=1, keepdims=True) - (data @ shapes.T) ** 2
    best = np.clip(chi2.argmin(axis=1), 1, len(_POWERS) - 2)
    below, at, above = (chi2[np.arange(len(best)), best + i] for i in (-1, 0, 1))
    shift = np.clip((below - above) / np.maximum(2 * (below - 2 * at + above), 1e-12), -1, 1)
    powers = _POWERS[best] + shift * (_POWERS[1] - _POWERS[0])
    return powers / 2, float((at - (below - above) * shift / 4)[0])
