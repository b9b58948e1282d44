import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from porothermal import InputError, theory

# Miettinen's Tables 4.2 to 4.4: N_A, N_L, A_tot, measured k_e/k_s, matched k_contact/k_s
THESIS = [
    (90.8e6, 7.50e3, 2.535e-8, 0.222, 0.195),
    (30.1e6, 4.53e3, 5.773e-8, 0.179, 0.105),
    (13.2e6, 2.90e3, 10.156e-8, 0.172, 0.075),
]
# spheres per cell, the cell's edge over R, contacts, and k_e/k_s over a/R
LATTICES = {"sc": (1, 2, 6, 0.942), "bcc": (2, 4 / 3**0.5, 8, 1.631), "fcc": (4, 8**0.5, 12, 2.663)}


def test_the_thesis_tables():
    factors = np.array([theory.structure_factor(area, n_a, n_l) for n_a, n_l, area, *_ in THESIS])
    assert factors == pytest.approx([1.0875, 0.9007, 0.8184], abs=5e-5)
    assert [row[3] for row in THESIS] / factors == pytest.approx([0.204, 0.199, 0.210], abs=5e-4)
    scaled = [
        theory.structure_factor(theory.renormalised_area(area, k_contact), n_a, n_l)
        for n_a, n_l, area, _, k_contact in THESIS
    ]
    assert scaled == pytest.approx([0.480, 0.292, 0.224], abs=5e-4)


@pytest.mark.parametrize("lattice", LATTICES)
def test_layers_and_intercepts_give_the_same_lattice(lattice):
    per_cell, edge, contacts, expected = LATTICES[lattice]
    neck, density = 0.01, per_cell / edge**3
    assert theory.chan_tien_lattice(lattice, neck) / neck == pytest.approx(expected, abs=1e-3)
    from_scan = theory.chan_tien_scan(
        contacts * np.pi * neck**2,
        n_a=2 * density,
        n_l=np.pi * density,
        contacts=contacts,
        porosity=1 - 4 / 3 * np.pi * density,
    )
    assert from_scan / neck == pytest.approx(expected, abs=1e-3)


def test_hertzs_pressure_carries_the_force():
    force, radius, modulus, poisson = 3.0, 2e-3, 110e9, 0.34
    a = theory.hertz_radius(force, radius, modulus, poisson)
    peak = 2 / np.pi * modulus / (2 * (1 - poisson**2)) * a / (radius / 2)
    assert 2 / 3 * np.pi * a**2 * peak == pytest.approx(force)


@pytest.mark.parametrize(
    ("lattice", "contacts", "cosine"), [("sc", 2, 1), ("bcc", 8, 3**-0.5), ("fcc", 8, 2**-0.5)]
)
def test_a_loaded_lattice_bears_its_pressure(lattice, contacts, cosine):
    per_cell, edge, _, slope = LATTICES[lattice]
    neck = theory.chan_tien_loaded(lattice, 1e5, 200e9, 0.3) / slope
    force = neck**3 * 4 * 200e9 / (3 * (1 - 0.3**2))
    # Love's mean stress: force times branch length over the volume, along the load
    assert per_cell * contacts / 2 * force * 2 * cosine**2 / edge**3 == pytest.approx(1e5, rel=2e-3)


def test_effective_medium_solves_bruggemans_equation():
    k = theory.effective_medium(0.4, 0.1)
    assert 0.4 * (0.1 - k) / (0.1 + 2 * k) + 0.6 * (1 - k) / (1 + 2 * k) == pytest.approx(0)


def test_maxwell_eucken_is_near_rayleighs_dilute_array():
    assert theory.maxwell_eucken(0.2) == pytest.approx(0.7267, rel=1e-3)
    assert 10 * theory.maxwell_eucken(0.8, 0.1, continuous="pore") == pytest.approx(
        1.5317, rel=2e-3
    )


def test_wiener_bounds_are_layers():
    assert theory.wiener_bounds(0.25, 0.1) == pytest.approx((1 / (2.5 + 0.75), 0.775))


@given(st.floats(0, 1), st.just(0.0) | st.floats(1e-6, 100))
def test_the_bounds_are_nested(porosity, k_pore):
    wiener = theory.wiener_bounds(porosity, k_pore)
    tight = theory.hashin_shtrikman_bounds(porosity, k_pore)
    chain = [wiener[0], tight[0], theory.effective_medium(porosity, k_pore), tight[1], wiener[1]]
    assert (np.diff(chain) > -1e-9).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: theory.chan_tien_lattice("hcp", 0.1), "sc, bcc, fcc"),
        (lambda: theory.hertz_radius(1, 1e-3, 2e11, 0.7), "Poisson"),
        (lambda: theory.structure_factor(1, 1, 0), "n_l"),
        (lambda: theory.wiener_bounds(37), "fraction"),
        (lambda: theory.effective_medium(0.3, -1), "k_pore"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
