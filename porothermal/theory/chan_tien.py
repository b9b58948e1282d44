"""Chan and Tien's conductivity of packed spheres in vacuum, and Hertz's contact."""

import math

from porothermal.errors import InputError

UNIFORM_FLUX = 0.531
"""A sphere between two small, evenly heated contacts of radius a resists with 0.531/(k a)."""
WIDEST_NECK = 0.35
"""Contact radius over particle radius up to which the contacts count as small."""

# N_A R^2 and N_L R by layers, the pairs of contacts 1/S that carry heat through one sphere, and
# the cosine between such a contact and the heat flow
_LATTICES = {
    "sc": (1 / 4, 1 / 2, 1, 1.0),
    "bcc": (3 / 16, math.sqrt(3) / 2, 4, 1 / math.sqrt(3)),
    "fcc": (1 / 4, 1 / math.sqrt(2), 4, 1 / math.sqrt(2)),
}


def hertz_radius(force: float, radius: float, youngs_modulus: float, poisson: float) -> float:
    """Return the radius of the contact of two equal spheres that `force` presses together.

    >>> round(hertz_radius(1.0, 1e-3, 200e9, 0.3) * 1e6, 2)
    15.06
    """
    _check_positive(radius=radius, youngs_modulus=youngs_modulus)
    _check_not_negative(force=force)
    if not -1 < poisson <= 0.5:
        raise InputError(f"Poisson's ratio lies above -1 and at most at 0.5, not at {poisson}.")
    return (3 * (1 - poisson**2) * force * radius / (4 * youngs_modulus)) ** (1 / 3)


def chan_tien_lattice(lattice: str, neck_ratio: float) -> float:
    """Return k_e/k_s of "sc", "bcc" or "fcc" spheres, from contact radius over sphere radius.

    >>> round(chan_tien_lattice("bcc", 0.1), 4)
    0.1631
    """
    n_a, n_l, pairs, _ = _lattice(lattice)
    _check_not_negative(neck_ratio=neck_ratio)
    return neck_ratio / UNIFORM_FLUX * pairs * n_a / n_l


def chan_tien_loaded(lattice: str, pressure: float, youngs_modulus: float, poisson: float) -> float:
    """Return k_e/k_s of a lattice under `pressure` along the heat flow, both moduli in Pa.

    The contacts are Hertz's and carry only normal forces. The spheres' size drops out.
    """
    n_a, _, pairs, cosine = _lattice(lattice)
    _check_not_negative(pressure=pressure)
    force = pressure / (n_a * pairs * cosine)
    return chan_tien_lattice(lattice, hertz_radius(force, 1.0, youngs_modulus, poisson))


def structure_factor(contact_area: float, n_a: float, n_l: float) -> float:
    """Return sqrt(A_tot / pi) * N_A / N_L, to which Miettinen finds k_e/k_s proportional.

    `contact_area` is the total per particle. `n_a` counts particles per area of a section, and
    `n_l` per length of a line.

    >>> round(structure_factor(2.535e-8, 90.8e6, 7.50e3), 4)
    1.0875
    """
    _check_not_negative(contact_area=contact_area, n_a=n_a)
    _check_positive(n_l=n_l)
    return math.sqrt(contact_area / math.pi) * n_a / n_l


def renormalised_area(contact_area: float, k_contact: float) -> float:
    """Return Miettinen's A_ren: the imaged area times the k_contact/k_s that fits a measurement."""
    _check_not_negative(contact_area=contact_area, k_contact=k_contact)
    return contact_area * k_contact


def chan_tien_scan(
    contact_area: float, n_a: float, n_l: float, *, contacts: float, porosity: float
) -> float:
    """Return Chan and Tien's k_e/k_s from a scan's means. `contacts` is the number per particle.

    Their k_e/k_s = a / (0.531 S) * N_A / N_L counts lattice layers, while a scan gives sections
    and intercepts. Take n spheres of radius R per volume, with Z contacts each that conduct
    a / 0.531. Under a uniform gradient k_e/k_s = (a / 0.531) n Z (2R)^2 / 6, which is their
    result for all three cubic lattices. Sections give N_A = 2 R n, intercepts N_L = pi R^2 n,
    and 1 - porosity = 4 pi R^3 n / 3. So k_e/k_s is (1 - porosity) sqrt(Z) / (4 * 0.531) times
    the `structure_factor`. Where the spheres overlap, their centres lie closer than 2R, which
    divides that by 1 + (a/R)^2.
    """
    _check_not_negative(contacts=contacts)
    if not 0 <= porosity <= 1:
        raise InputError(f"Porosity is a fraction from 0 to 1, not {porosity}.")
    factor = structure_factor(contact_area, n_a, n_l)
    if contacts == 0:
        return 0.0
    neck_ratio = math.pi * factor / (2 * math.sqrt(contacts))
    return (1 - porosity) * math.sqrt(contacts) / (4 * UNIFORM_FLUX) * factor / (1 + neck_ratio**2)


def _lattice(name: str) -> tuple[float, float, int, float]:
    if name not in _LATTICES:
        raise InputError(f"The lattice must be one of {', '.join(_LATTICES)}, not {name!r}.")
    return _LATTICES[name]


def _check_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be above zero, not {value}.")


def _check_not_negative(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{name} must be zero or more, not {value}.")
