"""A sample as the conductance of each lattice link. The solvers know nothing else."""

from dataclasses import dataclass

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray
from scipy import ndimage

from porothermal.units import Triple

Field = NDArray[np.float32]


@dataclass(frozen=True)
class FaceResistances:
    """Thermal resistance on single voxel faces, in series with the two half voxels beside them.

    Attributes
    ----------
    axis
        The axis that crosses each face.
    voxel
        (n, 3): the voxel before each face. The other lies one step further along `axis`.
    resistance
        Per area of the face: a length over a conductivity, in the units of the voxel size and
        of `k`. Infinity cuts the link.
    """

    axis: NDArray[np.int64]
    voxel: NDArray[np.int64]
    resistance: NDArray[np.float64]


@dataclass(frozen=True)
class Lattice:
    """Links between two plates, with the heat flowing along the first axis.

    `links` is (3, nz + 2, ny + 2, nx + 2): the voxels have a rim, and `links[a, i]` joins node i
    to the next along axis a. The rim's first and last slice are the plates. `scale` turns the
    power dissipated at unit temperature difference into the effective conductivity.
    """

    links: Field
    scale: float


def build_lattice(
    k: Field, axis: int, spacing: Triple, resistances: FaceResistances | None = None
) -> Lattice | None:
    """Return the lattice for heat flow along `axis`, or None if no path joins the plates."""
    order = [axis, *(a for a in range(3) if a != axis)]
    largest = float(k.max())
    if largest == 0:
        return None
    padded = np.pad(k.transpose(order), 1)
    padded /= largest
    edges = np.array(spacing)[order]
    weights = (edges[0] / edges) ** 2
    _drop_loose_parts(padded)
    if not padded.any():
        return None
    links = np.zeros((3, *padded.shape), np.float32)
    _harmonic_links(np.ascontiguousarray(padded), weights, links)
    if resistances is not None:
        across = np.argsort(order)[resistances.axis]
        where = (across, *(resistances.voxel[:, order] + 1).T)
        added = resistances.resistance * largest / (edges[across] * weights[across])
        with np.errstate(divide="ignore"):
            links[where] = 1 / (1 / links[where] + added)
    nz, ny, nx = (n - 2 for n in padded.shape)
    return Lattice(links, largest * nz / (ny * nx))


def _drop_loose_parts(k: Field) -> None:
    """Zero what does not touch both plates. It carries no heat, and has no defined temperature."""
    parts, count = ndimage.label(k > 0)
    keep = np.zeros(count + 1, bool)
    keep[np.intersect1d(parts[1], parts[-2])] = True
    k *= keep[parts]


@njit(cache=True, parallel=True)
def _harmonic_links(k: Field, weights: NDArray[np.float64], links: Field) -> None:
    nz, ny, nx = k.shape
    for z in prange(1, nz - 1):
        for y in range(1, ny - 1):
            for x in range(1, nx - 1):
                a = k[z, y, x]
                if a > 0:
                    for axis, b in enumerate((k[z + 1, y, x], k[z, y + 1, x], k[z, y, x + 1])):
                        links[axis, z, y, x] = weights[axis] * 2 * a * b / (a + b)
    # The plates lie half a voxel outside, so that a solid block gives exactly its conductivity.
    links[0, 0] = 2 * k[1]
    links[0, nz - 2] = 2 * k[nz - 2]


@njit(cache=True, parallel=True, fastmath={"reassoc", "contract"})
def dissipation(links: Field, temperature: NDArray[np.floating]) -> float:
    """Return the sum of conductance times temperature step squared. The steady state has least."""
    nz, ny, nx = temperature.shape
    total = 0.0
    for z in prange(nz - 1):
        for y in range(1, ny - 1):
            for x in range(1, nx - 1):
                t = np.float64(temperature[z, y, x])
                total += (
                    links[0, z, y, x] * (temperature[z + 1, y, x] - t) ** 2
                    + links[1, z, y, x] * (temperature[z, y + 1, x] - t) ** 2
                    + links[2, z, y, x] * (temperature[z, y, x + 1] - t) ** 2
                )
    return total


def linear_profile(lattice: Lattice) -> Field:
    """Return the temperatures of a solid block: 1 at the first plate, 0 at the second."""
    shape = lattice.links.shape[1:]
    profile = np.clip(1 - (np.arange(shape[0]) - 0.5) / (shape[0] - 2), 0, 1).astype(np.float32)
    return np.ascontiguousarray(np.broadcast_to(profile[:, None, None], shape))
