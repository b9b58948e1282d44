"""Chan and Tien's conductivity of packed spheres in vacuum."""

import math

_UNIFORM_FLUX = 0.531


def structure_factor(contact_area: float, n_a: float, n_l: float) -> float:
    """Return sqrt(A_tot / pi) * N_A / N_L, to which Miettinen finds k_e/k_s proportional.

    `contact_area` is the total per particle. `n_a` counts particles per area of a section, and
    `n_l` per length of a line.

    >>> round(structure_factor(2.535e-8, 90.8e6, 7.50e3), 4)
    1.0875
    """
    return math.sqrt(contact_area / math.pi) * n_a / n_l


def chan_tien_scan(contact_area: float, contacts: float, n_l: float) -> float:
    """Return Chan and Tien's k_e/k_s from the means over a scan's particles.

    Their k_e/k_s = a / (0.531 S) * N_A / N_L counts lattice layers, while a scan gives sections
    and intercepts. For n spheres of radius R per volume, intercepts give N_L = pi n R^2.
    Summing the conductance a / 0.531 of Z contacts per sphere under a uniform gradient gives
    k_e/k_s = (a / 0.531) * n Z (2R)^2 / 6, which is their result for all three cubic lattices.
    """
    if contacts == 0:
        return 0.0
    neck_radius = math.sqrt(contact_area / (math.pi * contacts))
    return neck_radius / _UNIFORM_FLUX * contacts * 2 * n_l / (3 * math.pi)
