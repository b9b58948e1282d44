"""Derive the constants of `conduction.necks` from two spheres, and check them.

Heat flows from the equator of one sphere to that of the other. The exact resistance comes from an
axisymmetric solution on a graded grid. The lattice's comes from the thresholded scan of the same
pair, turned at random.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import linalg

from porothermal.structure import contact_faces, find_contacts
from porothermal.synthetic import Pack, render_scan

Floats = NDArray[np.float64]


def _laplacian(
    first: NDArray[np.intp], second: NDArray[np.intp], links: Floats, n: int
) -> sparse.csr_array:
    joined = sparse.coo_array((links, (first, second)), (n, n))
    return sparse.csgraph.laplacian(joined + joined.T).tocsr()


def exact_resistance(
    neck: float, *, gap: float = 0.0, fillet: float = 0.0, gas: float = 0.0, out_to: float = 1.0
) -> float:
    """Return the resistance between the equators of two unit spheres of unit conductivity.

    The gas fills the crevice out to the radius `out_to`.
    """
    rim = neck + fillet
    height = np.sqrt((1 + fillet) ** 2 - rim**2) + gap / 2
    steps = np.geomspace(1e-5, 0.05, 70)
    r = np.unique(np.r_[neck - steps, neck, neck + steps, np.linspace(0, 1, 151)].round(7))
    r = r[r >= 0]
    z = np.r_[0, np.geomspace(1e-6, 0.05, 130)[:-1], np.linspace(0.05, height, 90)]
    mid_r, mid_z = np.meshgrid((r[1:] + r[:-1]) / 2, (z[1:] + z[:-1]) / 2, indexing="ij")
    solid = np.hypot(mid_r, height - mid_z) < 1
    if neck:
        solid |= (mid_r < rim * (1 - mid_z / height)) & (np.hypot(mid_r - rim, mid_z) > fillet)
    k = np.where(solid, 1.0, np.where(mid_r < out_to, gas, 0) + 1e-12)
    ring, dr, dz = np.pi * np.diff(r**2)[:, None], np.diff(r)[:, None], np.diff(z)
    up, out = dz / (2 * k * ring), dr / (2 * k * 2 * np.pi * dz)
    node = np.arange(k.size).reshape(k.shape)
    links = 1 / (up[:, 1:] + up[:, :-1]), r[1:-1, None] / (out[1:] + out[:-1])
    pairs = (node[:, 1:], node[1:]), (node[:, :-1], node[:-1]), links
    matrix = _laplacian(*(np.r_[a.ravel(), b.ravel()] for a, b in pairs), k.size)
    hot, cold = np.zeros((2, *k.shape))
    hot[:, -1], cold[:, 0] = 1 / up[:, -1], 1 / up[:, 0]
    t = linalg.spsolve(matrix + sparse.diags_array((hot + cold).ravel()), hot.ravel())
    return float(2 / (cold.ravel() @ t))


def imaged_pair(
    radius: float, neck: float, blur: float, seed: int
) -> tuple[NDArray[np.int32], Floats]:
    """Return the labels of a thresholded pair, and each voxel's height: +-1 at the centres."""
    random = np.random.default_rng(seed)
    direction = random.standard_normal(3)
    half = direction / np.linalg.norm(direction) * np.sqrt(radius**2 - neck**2)
    edge = 2 * int(1.45 * radius + 2)
    middle = edge / 2 + random.random(3) - 1
    pack = Pack((edge,) * 3, np.array([middle - half, middle + half]), np.full(2, radius))
    solid = render_scan(pack, blur=blur, noise=0.04, seed=seed) > 127
    height = (np.moveaxis(np.indices(pack.shape), 0, -1) - middle) @ half / (half @ half)
    return np.where(solid, 1 + (height > 0), 0).astype(np.int32), height


def lattice_resistance(labels: NDArray[np.int32], height: Floats, added: float) -> float:
    """Return the pair's resistance on the lattice, with `added` spread over the contact."""
    faces, node = contact_faces(labels), np.arange(labels.size).reshape(labels.shape)
    normal = find_contacts(labels)[["normal_z", "normal_y", "normal_x"]].to_numpy()[0]
    share = np.abs(normal)[faces.axis] + 1e-9
    links = np.stack([(labels > 0) & (np.roll(labels, -1, a) > 0) for a in range(3)]).astype(float)
    links[0, -1] = links[1, :, -1] = links[2, :, :, -1] = 0
    links[(faces.axis, *faces.voxel.T)] = 1 / (1 + added * share.sum() / share)
    ends = np.stack([node] * 3), np.stack([np.roll(node, -1, a) for a in range(3)])
    first, second, g = ends[0][links > 0], ends[1][links > 0], links[links > 0]
    t = np.clip(height.ravel(), -1, 1)
    rise = np.abs(height.ravel()[first] - height.ravel()[second])
    inside = np.abs(t[first] - t[second])
    g = np.where(inside > 0, g * rise / np.maximum(inside, 1e-3 * rise + 1e-12), g)  # cut links
    matrix = _laplacian(first, second, g, t.size)
    free = (np.abs(t) < 1) & (matrix.diagonal() > 0)
    inner = matrix[free][:, free]
    source = -matrix[free][:, ~free] @ t[~free]
    t[free] = linalg.cg(
        inner, source, t[free], rtol=1e-5, M=sparse.diags_array(1 / inner.diagonal())
    )[0]
    return float(4 / (t @ matrix @ t))


def needed_resistance(
    radius: float, neck: float, blur: float, seed: int, exact: float
) -> tuple[float, float]:
    """Return the imaged neck's radius, and what must be added to it to reach `exact`."""
    labels, height = imaged_pair(radius, neck, blur, seed)
    imaged = np.sqrt(find_contacts(labels)["area_vox2"].item() / np.pi)
    bare = lattice_resistance(labels, height, 0.0)
    if bare >= exact:
        return imaged, exact - bare
    tried = lattice_resistance(labels, height, exact - bare)
    return imaged, (exact - bare) ** 2 / (tried - bare)
