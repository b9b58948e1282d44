import numpy as np
import pytest

from porothermal.fronts.power_law import fit_exponent
from porothermal.fronts.resampling import Estimate, Resampler, spread

X = 2 ** np.arange(0, 10, 0.5)


def fit(mean, noise, seed=0):
    burns = mean * (1 + noise * np.random.default_rng(seed).standard_normal((16, len(X))))
    resampler = Resampler(16, 0)
    squares = resampler.sums(burns) / resampler.sums(np.ones_like(burns))
    return fit_exponent(X, squares, len(X), method="", too_few="too few")


def test_a_constant_does_not_bias_the_exponent():
    found = fit(10 + 4 * X**0.8, 0.02)
    assert found.value == pytest.approx(0.4, abs=0.005)
    assert (found.amplitude, found.constant) == pytest.approx((2, 10), rel=0.1)


def test_the_range_starts_after_an_early_regime():
    found = fit(np.where(X < 8, (X / 8) ** 1.6, (X / 8) ** 0.6), 0.02)
    assert found.value == pytest.approx(0.3, abs=0.005)
    assert 5 < found.range[0] < 20


def test_the_statistical_error_is_the_scatter_between_data_sets():
    found = [fit(X**0.6, 0.2, seed) for seed in range(25)]
    scatter = np.sqrt(np.mean([(f.value - 0.3) ** 2 for f in found]))
    assert 0.6 < np.mean([f.statistical_error for f in found]) / scatter < 1.6
    assert all(abs(f.value - 0.3) < 3 * f.stderr for f in found)


def test_resampling_gives_the_standard_error_of_a_mean():
    values = np.random.default_rng(0).normal(size=8)
    resampler = Resampler(8, 0)
    means = resampler.sums(values) / resampler.sums(np.ones(8))
    assert spread(means) == pytest.approx(values.std(ddof=1) / np.sqrt(8), rel=0.1)


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [(0.33333, 0.0123, "0.333 ± 0.012"), (1234.5, 56.0, "1234 ± 56"), (2.5, None, "2.5")],
)
def test_a_value_is_written_to_the_digits_of_its_error(value, stderr, text):
    assert str(Estimate(value, stderr)) == text
