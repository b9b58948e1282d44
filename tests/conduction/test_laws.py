"""Properties that every solve has, and exact solutions that finer grids approach."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import porothermal as pt
from porothermal.conduction import conductivity_tensor

pytestmark = pytest.mark.filterwarnings("ignore:No conducting path")
cases = given(
    kind=st.sampled_from(["blobs", "noise", "islands", "graded", "wild"]),
    shape=st.tuples(*[st.integers(1, 14)] * 3),
    axis=st.integers(0, 2),
    seed=st.integers(0, 999),
)


def solve(k, axis=0, **options):
    return pt.effective_conductivity(k, axis, tolerance=1e-6, **options).k_eff


@cases
def test_within_the_wiener_bounds(medium, kind, shape, axis, seed):
    k = medium(kind, shape, seed)
    series = 1 / np.mean(1 / k) if k.all() else 0
    assert series * (1 - 2e-6) <= solve(k, axis) <= k.mean() * (1 + 2e-6)


@cases
def test_a_better_voxel_never_lowers_k(medium, kind, shape, axis, seed):
    k = medium(kind, shape, seed)
    before = solve(k, axis)
    k.flat[seed % k.size] += k.mean() + 0.1
    assert solve(k, axis) >= before * (1 - 2e-6)


@cases
def test_scales_with_k_and_survives_a_mirror(medium, kind, shape, axis, seed):
    k, factor = medium(kind, shape, seed), 10.0 ** (seed % 30 - 20)
    expected = solve(k, axis)
    assert solve(factor * k, axis) / factor == pytest.approx(expected, rel=3e-6)
    assert solve(np.flip(k, seed % 3), axis) == pytest.approx(expected, rel=3e-6)


def test_second_order_in_a_smooth_medium():
    # With k = f(z) g(y), the temperature depends on z alone, and k_eff = mean(g) / mean(1/f).
    errors = []
    for n in (8, 16, 32):
        s = (np.arange(n) + 0.5) / n
        k = np.outer(np.exp(2 * s), 1 + 3 * s**2)[:, :, None]
        errors.append(solve(k) / (2 * 2 / (1 - np.exp(-2))) - 1)
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2], abs=0.05)


def test_second_order_where_the_heat_goes_round():
    # Keller's duality: a cell whose 1/k is a shifted copy of k conducts as the geometric mean, 1.
    errors = []
    for n in (8, 16, 32):
        wave = np.sin(2 * np.pi * (np.arange(n) + 0.5) / n)
        k = np.exp(2 * np.outer(wave, wave))[:, :, None]
        errors.append(conductivity_tensor(k, tolerance=1e-6).k[0, 0] - 1)
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2], abs=0.25)


def extrapolated(sizes, values):
    """A staircase errs in proportion to the voxel."""
    return np.polyfit(1 / np.array(sizes), values, 1)[1]


def nearest(distance, share):
    """Return the voxels within the distance that comes closest to filling `share`."""
    levels, counts = np.unique(distance, return_counts=True)
    return distance <= levels[np.abs(np.cumsum(counts) / distance.size - share).argmin()]


SPHERES = {
    0.2: (0.7267, 1.5317, 1.7559),
    0.3: (0.6057, 1.8877, 2.3329),
    0.4: (0.4901, 2.3644, 3.2626),
}


@pytest.mark.parametrize("fraction", SPHERES)
def test_rayleighs_cubic_array_of_spheres(fraction):
    sizes = (20, 30, 45, 64)  # of an eighth of the cell, whose faces are mirror planes
    balls = [nearest(((np.indices((n,) * 3) + 0.5) ** 2).sum(axis=0), fraction) for n in sizes]
    found = [extrapolated(sizes, [solve(np.where(b, k, 1)) for b in balls]) for k in (0, 10, 1e6)]
    assert found == pytest.approx(SPHERES[fraction], rel=0.01)


@pytest.mark.parametrize(
    ("ratio", "psi"), [(0.1, 0.8594), (0.2, 0.7209), (0.3, 0.5865), (0.5, 0.3396)]
)
def test_constriction_in_a_flux_tube(ratio, psi):
    found, sizes = [], (40, 50, 60, 80, 100)
    for b in sizes:  # a quarter of the tube, on one side of the neck, which lies on the plate
        distance = np.hypot(*np.indices((b, b)) + 0.5)
        tube = nearest(distance, np.pi / 4)
        neck = nearest(distance, tube.mean() * ratio**2)
        k = np.stack([1e6 * neck] + [tube] * b)  # the first slice brings the plate up to the neck
        a, area = np.sqrt(4 * neck.sum() / np.pi), 4 * tube.sum()
        found.append(4 * a * (len(k) / (solve(k) * 4 * b**2) - b / area))
    assert extrapolated(sizes, found) == pytest.approx(psi, rel=0.01)
