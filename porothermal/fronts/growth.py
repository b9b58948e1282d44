"""How the fronts roughen in time: their start, the exponent β, and the crossover."""

from dataclasses import dataclass

import numpy as np

from porothermal.fronts import time_scales
from porothermal.fronts.power_law import Curve, Exponent, fit_exponent
from porothermal.fronts.record import Floats
from porothermal.fronts.resampling import Estimate, Resampler, estimate, ratio, spread
from porothermal.fronts.tallies import Fluctuations, Heights, evenly

_SETTLED = 3.0  # crossover times after which w² is within 5 % of its saturated value
# Before saturation, the advance between two late fronts gave a β 0.02 to 0.03 low on KPZ models.
_AGEING_BIAS = 0.03


@dataclass(frozen=True)
class Crossover:
    """Where the growing width meets the saturated one.

    `time` counts from the ignition. It is None if the fronts were stationary from the start.
    """

    time: Estimate | None = None
    saturated_width: Estimate | None = None
    message: str | None = None


@dataclass(frozen=True)
class Growth:
    """What the fronts do in time. `stationary_from` is a frame number."""

    start: str
    ignition: float | None
    exponent: Exponent
    width: Curve
    crossover: Crossover
    stationary_from: int | None
    transient: Fluctuations | None
    stationary: Fluctuations | None


def measure_growth(
    heights: Heights,
    times: Floats,
    record_start: float,
    ignition: float | None,
    resampler: Resampler,
) -> Growth:
    """Tell a flat start from a stationary one, and measure what each allows."""
    frames = np.arange(len(times))
    late = evenly(frames[len(frames) // 2 :], 32)
    ends = time_scales.of_frames(heights, times - times[0], [frames[:1], late], resampler)
    if not _roughens(ends):
        ignition, start = None, "stationary"
    else:
        if ignition is None:
            ignition = _find_ignition(heights, times, ends, record_start, resampler)
        start = "unknown" if ignition is None else "flat"
    ages = times - (times[0] if ignition is None else ignition)
    aged = time_scales.since_ignition(heights, ages, resampler)
    too_few = (
        "too few fronts lie between the start and saturation. "
        "It takes three, over a factor of three in time."
    )
    by_width = fit_exponent(
        aged.scales,
        aged.variance,
        aged.unbounded if start == "flat" else 0,
        method="width",
        too_few=too_few,
    )

    first: int | None = 0
    if start == "stationary":
        width = estimate(np.sqrt(ends.width_squared[:, -1])) if len(ends.scales) else None
        crossover = Crossover(None, width, "the fronts do not roughen further after the first.")
    else:
        crossover, first = _crossover(aged, ages, by_width)

    found, stationary = [by_width], None
    if first is not None:
        longest = (times[-1] - times[first]) / 2
        stationary = time_scales.between_fronts(heights, times, first, longest, resampler)
        found.append(_fit_advance(stationary, too_few))
    elif by_width.value is None:
        half = len(times) // 2
        ageing = time_scales.between_fronts(heights, times, half, ages[-1] / 8, resampler)
        found.append(_fit_advance(ageing, too_few).widened(_AGEING_BIAS))
    if start != "flat":
        del found[0]
    return Growth(
        start=start,
        ignition=ignition,
        exponent=min(found, key=lambda exponent: exponent.stderr or np.inf),
        width=Curve.of_mean_squares(aged.scales, aged.width_squared),
        crossover=crossover,
        stationary_from=first,
        transient=None if start == "stationary" else aged,
        stationary=stationary,
    )


def _fit_advance(advance: Fluctuations, too_few: str) -> Exponent:
    return fit_exponent(
        advance.scales, advance.variance, advance.unbounded, method="advance", too_few=too_few
    )


def _roughens(ends: Fluctuations) -> bool:
    """Tell whether the late fronts are clearly wider than the first."""
    if len(ends.scales) < 2:
        return False
    share = ratio(ends.width_squared[:, 0], ends.width_squared[:, 1])
    return bool(share[0] < 0.2 or share[0] < 0.85 * np.exp(-3 * spread(share) / share[0]))


def _find_ignition(
    heights: Heights, times: Floats, ends: Fluctuations, record_start: float, resampler: Resampler
) -> float | None:
    """Return when the fronts were flat, if that is one of the times that records start from."""
    if not ends.near[0] > 0.05:  # the first front is straight, but for noise or a lattice's teeth
        return float(times[0])
    elapsed = times - times[0]
    early = time_scales.since_ignition(heights, elapsed, resampler)
    count = min(max(early.unbounded, 3), len(early.scales))
    squares = np.append(ends.variance[0, 0], early.variance[0, :count])
    if count < 2 or not (squares > 0).all():
        return None
    # The first front's age is the one that makes ln w against ln t straightest.
    ages = elapsed[1] * np.geomspace(0.01, max(100, len(times)), 200)
    log_times = np.log(ages[:, None] + np.append(0, early.scales[:count]))
    age = ages[np.argmax(np.corrcoef(log_times, np.log(squares))[-1, :-1])]
    if age < 0.35 * elapsed[1]:
        return float(times[0])
    usual = np.array([0.0, record_start, times[0] - elapsed[1]])
    usual = usual[usual < times[0]]
    misses = np.abs(np.log((times[0] - usual) / age))
    return float(usual[misses.argmin()]) if misses.min() < np.log(3) else None


def _crossover(aged: Fluctuations, ages: Floats, growth: Exponent) -> tuple[Crossover, int | None]:
    """Return the crossover, and the first frame of the stationary state."""
    never = Crossover(message="the width has not saturated by the end of the record."), None
    free = aged.unbounded
    if free >= len(aged.scales) - 1:
        return never
    squares = aged.width_squared
    if growth.value is None or growth.value < 0.05:
        # Without a power law: saturated where the width stops rising.
        level = squares[:, aged.scales >= aged.scales[-1] / 2].mean(axis=1)
        time = aged.scales[np.argmax(squares[0] >= 0.8 * level[0])]
        if not level[0] > 0 or 2 * _SETTLED * time > ages[-1]:
            return never
        message = "the fronts saturate too soon after the start to time it."
        crossover = Crossover(None, estimate(np.sqrt(level)), message)
        return crossover, int(np.searchsorted(ages, _SETTLED * time))

    # The power law, through the last point that it was fitted to, meets the late level.
    last = aged.variance[:, free - 1] - growth.constant
    settled = aged.scales >= aged.scales[-1] / 1.5
    for _ in range(2):
        level = np.average(squares[:, settled], axis=1, weights=aged.scales[settled])
        rise = np.maximum(ratio(level - growth.constant, last), 0)
        time = aged.scales[free - 1] * rise ** (0.5 / growth.value)
        settled = aged.scales >= _SETTLED * time[0]
        if not settled.any():
            return never
    crossover = Crossover(estimate(time), estimate(np.sqrt(level)))
    return crossover, int(np.searchsorted(ages, _SETTLED * time[0]))
