"""The effective conductivity between two plates."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from porothermal.conduction import d3q7, multigrid
from porothermal.conduction.lattice import (
    FaceResistances,
    Field,
    build_lattice,
    dissipation,
    linear_profile,
)
from porothermal.errors import InputError, PorothermalWarning
from porothermal.units import AXES, parse_axis
from porothermal.volume import VoxelSize, as_array, edges_of

_SOLVERS = {"multigrid": multigrid.solve, "marching": d3q7.solve}


@dataclass(frozen=True)
class Solution:
    """A steady state.

    Attributes
    ----------
    k_eff
        The effective conductivity, in the unit of `k`.
    iterations
        Multigrid iterations, or lattice-Boltzmann steps.
    temperature
        If asked for: from 1 at the first plate to 0 at the second, NaN where no heat flows.
    heat_flow
        Through each face in `through`, up the face's axis, per unit of temperature difference
        between the plates: a conductivity times a length.
    """

    k_eff: float
    axis: int
    iterations: int
    temperature: Field | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    heat_flow: Any = field(default=None, repr=False)


def effective_conductivity(
    k: Any,
    axis: int | str = 0,
    *,
    voxel_size: VoxelSize = None,
    resistances: FaceResistances | None = None,
    mask: Any = None,
    initial: Any = None,
    through: Any = None,
    solver: str = "multigrid",
    tolerance: float = 1e-4,
    max_iterations: int = 500,
    temperature: bool = False,
) -> Solution:
    """Solve steady conduction between two plates, with insulated sides.

    Parameters
    ----------
    k
        Each voxel's conductivity, or a boolean mask of what conducts.
    voxel_size
        Needed where the edges differ, or as the unit of `resistances`.
    mask
        True inside the specimen. `k_eff` then refers to the specimen's mean cross-section.
    initial
        Temperatures to start from, such as those of an earlier solution.
    through
        Faces, given by `axis` and `voxel` as in `FaceResistances`, whose heat flow is wanted.
    solver
        "multigrid" solves for the lattice's fixed point; "marching" steps toward it.
    tolerance
        Relative error allowed in `k_eff`.
    temperature
        Whether to keep the temperature field.

    Raises
    ------
    SolverError
        If the solve breaks down or does not converge.

    Examples
    --------
    >>> k = np.ones((4, 3, 3))
    >>> k[2:] = 3.0
    >>> round(effective_conductivity(k, axis=0).k_eff, 4)
    1.5
    """
    axis = parse_axis(axis)
    spacing = edges_of(k, voxel_size) or (1.0, 1.0, 1.0)
    values = np.asarray(as_array(k, "The conductivity")[:, :, :], np.float32)
    if not (values.min() >= 0 and np.isfinite(values.max())):
        raise InputError("Conductivities must be finite and not negative; NaN is not allowed.")
    if solver not in _SOLVERS:
        raise InputError(f"Unknown solver {solver!r}. Choose {' or '.join(_SOLVERS)}.")
    if not 0 < tolerance < 1:
        raise InputError(f"The tolerance must lie between 0 and 1, not {tolerance}.")

    filled = 1.0
    if mask is not None:
        inside = np.asarray(mask[:, :, :]) != 0
        values, filled = values * inside, float(inside.mean())
    lattice = build_lattice(values, axis, spacing, resistances)
    if lattice is None:
        message = f"No conducting path joins the two plates along {AXES[axis]}, so k is 0."
        warnings.warn(message, PorothermalWarning, stacklevel=2)
        empty = np.full(values.shape, np.nan, np.float32) if temperature else None
        still = None if through is None else np.zeros(len(through.axis))
        return Solution(0.0, axis, 0, empty, (message,), still)
    start = linear_profile(lattice)
    if initial is not None:
        given = np.moveaxis(np.asarray(initial[:, :, :], np.float32), axis, 0)
        np.copyto(start[1:-1, 1:-1, 1:-1], given, where=np.isfinite(given))
    steady, iterations = _SOLVERS[solver](lattice, start, tolerance, max_iterations)
    k_eff = dissipation(lattice.links, steady) * lattice.scale / filled
    flow = None
    if through is not None:
        order = [axis, *(a for a in range(3) if a != axis)]
        across, near = np.argsort(order)[through.axis], through.voxel[:, order] + 1
        drop = steady[tuple(near.T)] - steady[tuple((near + np.eye(3, dtype=int)[across]).T)]
        unit = float(values.max()) * np.prod(spacing) / spacing[axis] ** 2
        flow = lattice.links[(across, *near.T)] * drop * unit
    if not temperature:
        return Solution(k_eff, axis, iterations, heat_flow=flow)
    links = lattice.links
    linked = links.any(axis=0)
    for a in range(3):
        linked |= np.roll(links[a] > 0, 1, a)
    inner = np.where(linked, steady, np.float32(np.nan))[1:-1, 1:-1, 1:-1]
    return Solution(k_eff, axis, iterations, np.moveaxis(inner, 0, axis), heat_flow=flow)
