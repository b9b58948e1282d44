import numpy as np
import pytest

from porothermal import theory


@pytest.mark.parametrize(
    ("per_cell", "edge", "contacts", "expected"),
    [(1, 2, 6, 0.942), (2, 4 / 3**0.5, 8, 1.631), (4, 8**0.5, 12, 2.663)],
)
def test_the_scan_form_gives_chan_and_tiens_lattices(per_cell, edge, contacts, expected):
    neck, n_l = 0.01, np.pi * per_cell / edge**3
    found = theory.chan_tien_scan(contacts * np.pi * neck**2, contacts, n_l)
    assert found / neck == pytest.approx(expected, abs=1e-3)


def test_effective_medium_solves_bruggemans_equation():
    k = theory.effective_medium(0.4, 0.1)
    assert 0.4 * (0.1 - k) / (0.1 + 2 * k) + 0.6 * (1 - k) / (1 + 2 * k) == pytest.approx(0)


def test_maxwell_eucken_is_near_rayleighs_dilute_array():
    assert theory.maxwell_eucken(0.2) == pytest.approx(0.7267, rel=1e-3)
    assert 10 * theory.maxwell_eucken(0.8, 0.1, continuous="pore") == pytest.approx(
        1.5317, rel=2e-3
    )
