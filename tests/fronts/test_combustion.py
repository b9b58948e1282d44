import numpy as np
import pytest
from scipy.integrate import solve_ivp

from porothermal.errors import InputError, PorothermalWarning
from porothermal.fronts import simulate_combustion


def test_a_uniform_sheet_burns_as_fast_as_an_adaptive_solution_of_the_equations():
    rows = 50

    def change(_, state):
        t, c = state.reshape(2, rows)
        burning = 0.5 * t**1.5 * np.exp(-1 / t) * c
        conducted = 0.5 * np.diff(np.pad(t, 1, "edge"), 2)
        return np.append(conducted - 0.05 * (t - 0.1) + 8 * burning, -burning)

    start = np.append(np.where(np.arange(rows) < 3, 2.0, 0.1), np.full(rows, 0.4))
    events = [lambda _, state, row=row: state[row] - 0.4 for row in (20, 40)]
    exact = solve_ivp(change, (0, 60), start, events=events, rtol=1e-7).t_events
    found = simulate_combustion(burns=1, width=3, length=rows, disorder=0)
    assert np.ptp(found.fronts.heights, axis=2).max() == 0
    times = found.charring_times[0, [20, 40], 0]
    assert times[1] - times[0] == pytest.approx(exact[1][0] - exact[0][0], rel=0.03)


def test_disorder_roughens_the_front_and_the_seed_repeats_it():
    one, two = (simulate_combustion(burns=n, width=128, length=80).fronts.heights for n in (1, 2))
    assert np.array_equal(one[0], two[0, : one.shape[1]], equal_nan=True)
    widths = one[0].std(axis=1)
    assert widths[0] == 0
    assert widths[-1] > 1.5 * widths[1] > 0
    assert (np.diff(one, axis=1) >= 0).all()


def test_a_fire_that_goes_out_says_so():
    with pytest.warns(PorothermalWarning, match="1 of 1 fires went out"):
        found = simulate_combustion(burns=1, width=16, length=60, concentration=0.02)
    assert found.fronts.heights.max() < 20


@pytest.mark.parametrize("options", [{"cooling": 0}, {"disorder": -1}, {"ambient": 0.5}])
def test_bad_settings_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate_combustion(**options)
