"""Packs of overlapping spheres, in voxels, with their exact contacts."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from porothermal.errors import InputError
from porothermal.volume import Shape

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Pack:
    """Spheres in and around a box of `shape` voxels. Position 0 is the first voxel's centre."""

    shape: Shape
    centres: Floats
    radii: Floats

    def solid(self, refine: int = 1) -> NDArray[np.bool_]:
        """Return the voxels whose centre lies in a sphere, on a grid `refine` times finer."""
        solid = np.zeros([n * refine for n in self.shape], bool)
        centres = (self.centres + 0.5) * refine - 0.5
        for centre, radius in zip(centres, self.radii * refine, strict=True):
            box, distance = distances_around(centre, radius, solid.shape)
            solid[box] |= distance < radius
        return solid

    def contacts(self, max_gap: float = 0.0) -> pd.DataFrame:
        """Return the pairs closer than `max_gap` whose neck lies in the box.

        The columns are `id_a`, `id_b` (rows of `centres`, from 1), `area`, `gap` (negative for
        an overlap), and the neck's centre `z`, `y`, `x`.
        """
        reach = 2 * self.radii.max() + max_gap
        a, b = cKDTree(self.centres).query_pairs(reach, output_type="ndarray").T
        line = self.centres[b] - self.centres[a]
        distance = np.linalg.norm(line, axis=1)
        to_neck = (distance**2 + self.radii[a] ** 2 - self.radii[b] ** 2) / (2 * distance)
        table = pd.DataFrame({"id_a": a + 1, "id_b": b + 1})
        table["area"] = np.pi * np.maximum(self.radii[a] ** 2 - to_neck**2, 0)
        table["gap"] = distance - self.radii[a] - self.radii[b]
        table[["z", "y", "x"]] = neck = self.centres[a] + line * (to_neck / distance)[:, None]
        inside = ((neck >= -0.5) & (neck <= np.subtract(self.shape, 0.5))).all(axis=1)
        kept = table[inside & (table["gap"] < max_gap)]
        return kept.sort_values(["id_a", "id_b"], ignore_index=True)


def distances_around(
    centre: Floats, reach: float, shape: Shape
) -> tuple[tuple[slice, ...], Floats]:
    """Return the box of voxels within `reach` of `centre`, and their distances to it."""
    low = np.clip(np.ceil(centre - reach).astype(int), 0, shape)
    high = np.clip(np.floor(centre + reach).astype(int) + 1, low, shape)
    z, y, x = np.ix_(*(np.arange(a, b) - c for a, b, c in zip(low, high, centre, strict=True)))
    return tuple(map(slice, low, high)), np.sqrt(z**2 + y**2 + x**2)


def random_pack(
    shape: Shape, radius: float, *, spread: float = 0.1, fraction: float = 0.69, seed: int = 0
) -> Pack:
    """Return a random pack of sintered spheres that fills a box.

    Parameters
    ----------
    radius, spread
        Median radius in voxels, and the standard deviation of its logarithm.
    fraction
        The spheres' summed volume over the box's. They jam near 0.64; more makes wider necks.
    """
    if radius < 1 or spread < 0 or not 0 < fraction < 1.2:
        raise InputError("A pack needs radius >= 1, spread >= 0 and a fraction from 0 to 1.2.")
    random = np.random.default_rng(seed)
    largest = radius * np.exp(2.5 * spread)
    # The periodic cell is larger than the box, so that opposite faces do not repeat each other.
    cell = np.maximum(np.add(shape, 2.0 * radius), 4.2 * largest)
    mean_volume = 4 / 3 * np.pi * radius**3 * np.exp(4.5 * spread**2)
    count = max(2, round(fraction * cell.prod() / mean_volume))
    radii = np.exp(spread * random.standard_normal(count).clip(-2.5, 2.5))
    radii *= (fraction * cell.prod() / (4 / 3 * np.pi * (radii**3).sum())) ** (1 / 3)
    centres = _push_apart(random.random((count, 3)) * cell, radii, cell)

    images = np.concatenate([centres + cell * s for s in itertools.product((-1, 0), repeat=3)])
    radii = np.tile(radii, 8)
    margin = radii[:, None] + 8
    near = ((images > -margin) & (images < shape + margin)).all(axis=1)
    return Pack(tuple(shape), images[near], radii[near])


def _push_apart(centres: Floats, radii: Floats, cell: Floats, steps: int = 400) -> Floats:
    """Relax the overlaps as springs would, in a periodic cell."""
    velocity = np.zeros_like(centres)
    for step in range(steps):
        if step < 40 or step % 10 == 0:
            tree = cKDTree(centres % cell % cell, boxsize=cell)
            a, b = tree.query_pairs(2.3 * radii.max(), output_type="ndarray").T
        line = centres[b] - centres[a]
        line -= cell * np.rint(line / cell)
        distance = np.linalg.norm(line, axis=1)
        push = line * (np.maximum(radii[a] + radii[b] - distance, 0) / distance)[:, None]
        force = [np.bincount(b, p, len(radii)) - np.bincount(a, p, len(radii)) for p in push.T]
        velocity = 0.85 * velocity + 0.2 * np.transpose(force)
        centres = centres + velocity
    return centres % cell
