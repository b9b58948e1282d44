"""The eigenvalues of conduction between faces that lose heat."""

import numpy as np

from porothermal.thermal.quantities import Floats


def slab_roots(first: float, second: float, number: int) -> Floats:
    """Return the first roots μ of tan μ = μ(B₁ + B₂)/(μ² − B₁B₂), for two Biot numbers.

    An infinite Biot number is a face held at its temperature, and zero an insulated one.
    """
    # In the form μ = nπ + atan(B₁/μ) + atan(B₂/μ), Newton's method converges from either side.
    biots = np.clip([[first], [second]], 1e-30, 1e30)
    base = np.pi * np.arange(number)
    roots = base + 1.0
    roots[0] = min(np.sqrt(biots.sum()), 1.0)
    for _ in range(50):
        miss = roots - base - np.arctan(biots / roots).sum(0)
        step = miss / (1 + (biots / (roots**2 + biots**2)).sum(0))
        roots -= step
        if np.all(np.abs(step) <= 1e-14 * roots):
            break
    return roots
