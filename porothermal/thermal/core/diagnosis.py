"""The warnings that hold for any experiment."""

from collections.abc import Iterator

import numpy as np

from porothermal.errors import InputError
from porothermal.thermal.core.problem import Parameter, Problem
from porothermal.thermal.core.report import label
from porothermal.thermal.core.result import FitResult
from porothermal.thermal.quantities import describe
from porothermal.thermal.records.record import Record
from porothermal.thermal.records.series import known_mean

_UNDETERMINED = 0.3  # relative error beyond which a linearised error bar means little
_ARBITRARY_ZERO = ("baseline", "drift", "offset", "onset", "hot_end", "cold_end", "length", "joint")


def require_signal(record: Record) -> None:
    """Refuse a record in which nothing happens, or nothing but white noise."""
    swing = np.nansum((record.values - known_mean(record.values, 0)) ** 2)
    jitter = np.nansum(np.diff(record.values, axis=0) ** 2) / 2
    constant = not np.nanmax(np.abs(record.values - np.nanmax(record.values, axis=0)))
    if constant or swing <= jitter * (1 + 3 / np.sqrt(record.values.size)):
        raise InputError(
            f"{record.source} shows no change above its noise: there is nothing to fit."
        )


def diagnose(problem: Problem, result: FitResult) -> Iterator[str]:
    """Yield what an expert would remark on."""
    yield from problem.record.warnings
    if not result.statistics["converged"]:
        yield "The fit did not converge. Do not trust it; try other starts, or fix a parameter."
    paired: set[str] = set()
    for parameter in problem.parameters:
        if parameter.free and parameter.name not in paired:
            yield from _poorly_fitted(parameter, result, paired)
    for name, estimate in {**result.parameters, **result.settings}.items():
        low, high = describe(name).usual
        vague = estimate.stderr > _UNDETERMINED * estimate.value
        if describe(name).sign == "positive" and not vague and not low <= estimate.value <= high:
            yield (
                f"A {label(name)} of {estimate.value:.3g} {estimate.unit} is unusual. "
                "Check the units of the settings and of the record."
            )
    yield from _misfit(problem, result)


def _poorly_fitted(parameter: Parameter, result: FitResult, paired: set[str]) -> Iterator[str]:
    name, estimate = parameter.name, result[parameter.name]
    gap = min(estimate.value - parameter.lower, parameter.upper - estimate.value)
    if gap <= 1e-3 * min(parameter.size(estimate.value), estimate.stderr_fit):
        bound = min(parameter.lower, parameter.upper, key=lambda end: abs(end - estimate.value))
        yield (
            f"The {label(name)} ended at its bound, {bound:g}, so the errors are approximate. "
            "Fix it there if that is its true value."
        )
        return
    zero_matters = describe(name).meaning and not name.startswith(_ARBITRARY_ZERO)
    limit = _UNDETERMINED * abs(estimate.value) if zero_matters else np.inf
    if estimate.stderr_fit < limit:
        return
    others = {other: abs(r) for other, r in result.correlations[name].items() if other != name}
    partner = max(others, key=others.__getitem__, default=None)
    if partner and others[partner] > 0.95:
        paired.add(partner)
        yield (
            f"The record cannot separate the {label(name)} ({estimate}) from the {label(partner)} "
            f"({result[partner]}), so it cannot determine both. Fix one of them."
        )
    else:
        yield f"The record cannot determine the {label(name)} ({estimate}). Fix it if you know it."


def _misfit(problem: Problem, result: FitResult) -> Iterator[str]:
    assert result.residuals is not None
    record, rms = problem.record, result.statistics["rms_residual"]
    swing = float(np.nanmax(record.values) - np.nanmin(record.values))
    if rms <= 1e-4 * swing:  # as small as the models' own error
        return
    if (widening := result.statistics["error_widening"]) >= 2:
        yield (
            "The residuals have structure: the noise is correlated, or the model misses "
            f"something. The errors are {widening:.1f} times as wide for it, but cannot cover a "
            f"wrong model. {problem.advice}"
        ).rstrip()
    elif rms > 0.15 * swing:
        yield f"The residuals are {rms / swing:.0%} of the range. {problem.advice}".rstrip()
    sizes = np.abs(result.residuals) * (1.0 if record.weights is None else record.weights)
    wild = sizes > 8 * np.sqrt(np.nanmean(sizes**2))
    if wild.any():
        row, column = np.unravel_index(np.nanargmax(sizes), sizes.shape)
        yield (
            f"Readings far off the fit: {wild.sum()}, the worst at {record.time[row]:g} s in "
            f"{record.names[column]!r}. Empty those cells if they are faults."
        )
