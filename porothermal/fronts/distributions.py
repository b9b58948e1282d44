"""The scaled height distributions of Eq. 5.5, set against the limit laws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from porothermal.fronts.laws import baik_rains, tracy_widom_goe, tracy_widom_gue
from porothermal.fronts.record import Floats
from porothermal.fronts.resampling import Estimate, Resampler, estimate, ratio, spread
from porothermal.fronts.tallies import Fluctuations, Heights, Pairs, evenly

LAWS = {
    "gaussian": stats.norm,
    "tracy_widom_goe": tracy_widom_goe,
    "tracy_widom_gue": tracy_widom_gue,
    "baik_rains": baik_rains,
}
_EDGES = np.linspace(-8, 8, 65)  # in standard deviations
_SKEWNESS_ERROR = 0.015  # earlier times are pooled until the error is as small as this
_LARGEST_ERROR = 0.3
_FINITE_SIZE = 0.2  # the skewness feels the sheet's width sooner than the variance does
_PAIRS = 8  # of each time scale, in the histogram


@dataclass(frozen=True)
class Comparison:
    """A limit law, shifted and scaled to the data's mean and variance.

    Attributes
    ----------
    skewness, excess_kurtosis
        The law's own. It is mirrored where the data lean backwards, as they do for λ < 0.
    distance
        The largest difference between its cdf and the data's.
    amplitude
        A_q of Eq. 5.5, in length per time^(1/3).
    """

    skewness: float
    excess_kurtosis: float
    distance: Estimate
    amplitude: float


@dataclass(frozen=True)
class Distribution:
    """Height fluctuations, scaled to zero mean and unit variance, or why there are none.

    `range` gives the times that were pooled. `density` belongs to the bins centred on `s`.
    """

    expected_law: str
    skewness: Estimate | None = None
    excess_kurtosis: Estimate | None = None
    range: tuple[float, float] | None = None
    laws: dict[str, Comparison] = field(default_factory=dict)
    closest_law: str | None = None
    message: str | None = None
    s: Floats | None = field(default=None, repr=False)
    density: Floats | None = field(default=None, repr=False)
    density_stderr: Floats | None = field(default=None, repr=False)

    def law_density(self, law: str, s: Floats) -> Floats:
        """Return a law's density at `s`, scaled and mirrored as for the comparison."""
        sign = -1 if self.laws[law].skewness < 0 else 1
        return LAWS[law].std() * LAWS[law].pdf(LAWS[law].mean() + sign * LAWS[law].std() * s)


def scaled_distribution(
    heights: Heights, found: Fluctuations, expected_law: str, resampler: Resampler, seed: int
) -> Distribution:
    """Pool the latest times that the sheet's width does not disturb."""
    count = max(found.uncorrelated(_FINITE_SIZE), min(found.unbounded, 1))
    skewness, kurtosis = found.skewness[:, :count], found.excess_kurtosis[:, :count]
    if count == 0:
        message = "no fronts are both rough and uncorrelated across the sheet."
        return Distribution(expected_law, message=message)

    # The laws hold at long times, so never go below the middle of the logarithmic range.
    first = count - 1
    while first >= max(1, count // 2) and np.isfinite(skewness[0, first - 1]):
        if first < count - 1 and spread(_pooled(skewness[:, first:])) <= _SKEWNESS_ERROR:
            break
        first -= 1
    pooled = estimate(_pooled(skewness[:, first:]))
    if not (pooled.stderr or 0) <= _LARGEST_ERROR:
        message = "too few independent points for a skewness. Record more or wider burns."
        return Distribution(expected_law, message=message)

    scales, deviations = found.scales[first:count], np.sqrt(found.width_squared[0, first:count])
    counts = resampler.sums(
        _histograms(heights, found.pairs[first:count], deviations, resampler.pieces, seed)
    )
    shares = ratio(counts, counts.sum(axis=1, keepdims=True))
    measured_cdf = np.cumsum(shares, axis=1)[:, :-1]
    size = np.mean(np.sqrt(found.variance[0, first:count]) / np.cbrt(scales))
    sign = -1 if pooled.value < 0 else 1
    laws = {}
    for name, law in LAWS.items():
        mean, variance, lean, peak = map(float, law.stats(moments="mvsk"))
        at = mean + sign * np.sqrt(variance) * _EDGES
        distance = np.abs(measured_cdf - (law.cdf(at) if sign > 0 else law.sf(at))).max(axis=1)
        amplitude = float(size / np.sqrt(variance))
        laws[name] = Comparison(sign * lean + 0.0, peak, estimate(distance), amplitude)
    density = shares[:, 1:-1] / np.diff(_EDGES)
    return Distribution(
        expected_law=expected_law,
        skewness=pooled,
        excess_kurtosis=estimate(_pooled(kurtosis[:, first:])),
        range=(float(scales[0]), float(scales[-1])),
        laws=laws,
        closest_law=min(laws, key=lambda name: laws[name].distance.value),
        s=(_EDGES[1:] + _EDGES[:-1]) / 2,
        density=density[0],
        density_stderr=spread(density),
    )


def _pooled(replicated: Floats) -> Floats:
    """Average over time scales. Earlier ones weigh more: they hold more independent points."""
    return np.average(replicated, axis=1, weights=0.8 ** np.arange(replicated.shape[1]))


def _histograms(
    heights: Heights, groups: Sequence[Pairs], deviations: Floats, pieces: int, seed: int
) -> Floats:
    """Count the scaled fluctuations of each unit, with one bin below and one above the edges."""
    random = np.random.default_rng(seed)
    bins = len(_EDGES) + 1
    piece = np.arange(heights.shape[2]) * pieces // heights.shape[2]
    counts = np.zeros((len(heights), pieces * bins))
    for burn, fronts in enumerate(heights):
        for pairs, deviation in zip(groups, deviations, strict=True):
            fields = np.array(list(_fields(fronts, evenly(pairs, _PAIRS))))
            if not len(fields):
                continue
            # Whole-number heights would make a comb: spread each over its step.
            step = _step(fields[0])
            fields += step * (random.random(fields.shape) - 0.5)
            place = (fields / np.sqrt(deviation**2 + step**2 / 12) - _EDGES[0]) / np.diff(_EDGES)[0]
            index = np.clip(np.floor(place) + 1, 0, bins - 1) + bins * piece
            counts[burn] += np.bincount(index[~np.isnan(index)].astype(int), None, pieces * bins)
    return counts.reshape(-1, bins)


def _fields(fronts: Heights, pairs: Pairs) -> Iterator[Floats]:
    for earlier, later in pairs:
        advance = fronts[later].astype(float) - (fronts[earlier] if earlier >= 0 else 0)
        if np.count_nonzero(~np.isnan(advance)) >= max(1, len(advance) // 4):
            yield advance - np.nanmean(advance)


def _step(values: Floats) -> float:
    """Return the step between the levels that `values` take, or 0 if they vary freely."""
    gaps = np.diff(np.sort(values[~np.isnan(values)]))
    steps = gaps[gaps > 1e-3 * gaps.max(initial=0)]
    return float(steps.min()) if 0 < len(steps) < len(gaps) / 2 else 0.0
