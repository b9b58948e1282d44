"""Meshes of the particles."""

from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv
from numpy.typing import NDArray
from scipy import ndimage

from porothermal.blocks import Block
from porothermal.result import Result
from porothermal.view.scene import contacts, space
from porothermal.view.scene.space import Part

_VOXELS = 2**23  # that are turned into surfaces
_LEAST_RADIUS = 2.5  # in thinned voxels: a smaller grain has no shape left to show
_MANY_SPHERES = 50_000
_SMOOTHING = 0.8  # voxels


def particle_surfaces(result: Result, *, region: Part = None) -> pv.PolyData:
    """Return the particles' smooth surface. Each cell carries its `id` and `coordination`.

    A region of over 200³ voxels is read at a coarser level. Where that would lose the grains,
    they become spheres of their volume. `field_data["step"]` is the level's voxel in voxels of the
    scan, and 0 for spheres.
    """
    block, rows = space.block_of(result, region), contacts.particle_rows(result)
    step = space.step_for(block, _VOXELS)
    least = _LEAST_RADIUS * step * space.spacing(result).max()
    if "labels/particles" not in result.arrays or (step > 1 and rows["radius"].median() < least):
        mesh, step = _spheres(rows[contacts.inside(result, rows, block)]), 0
    else:
        labels = space.read_thinned(result, "labels/particles", block, step)
        mesh = _surface(result, block, step, labels)
        if mesh.n_cells:
            known = rows["coordination"].reindex(mesh.cell_data["id"], fill_value=0)
            mesh.cell_data["coordination"] = known.to_numpy(np.float32)
    mesh.field_data["step"] = [step]
    return mesh


def grain_pair(result: Result, contact: Any) -> tuple[list[pv.PolyData], pv.PolyData]:
    """Return the surfaces of a contact's two grains, and the voxel faces that they share."""
    pair = [int(contact["id_a"]), int(contact["id_b"])]
    reach = 2.5 * contacts.particle_rows(result).loc[pair, "radius"].max()
    while True:
        block = space.block_around(result, contact[contacts.XYZ].to_numpy(float), reach)
        assert block is not None
        step = space.step_for(block, _VOXELS)
        labels = space.read_thinned(result, "labels/particles", block, step)
        if step > 1 or not _is_cut(np.isin(labels, pair), block):
            break
        reach *= 1.5
    grains = [_surface(result, block, step, labels * (labels == grain)) for grain in pair]
    return grains, _shared_faces(result, block, step, labels, pair)


def _is_cut(found: NDArray[np.bool_], block: Block) -> bool:
    """Tell whether `found` reaches a side of the block that is not a side of the scan."""
    return any(
        found.take(side, axis).any()
        for axis in range(3)
        for side, free in ((0, block.start[axis]), (-1, block.bounds[axis] - block.stop[axis]))
        if free
    )


def _surface(result: Result, block: Block, step: int, labels: NDArray[Any]) -> pv.PolyData:
    """Return the solid's surface, closed at the block's sides, with the id behind each cell."""
    smooth = ndimage.gaussian_filter((labels > 0).astype(np.float32), _SMOOTHING, mode="nearest")
    padded = np.pad(smooth, 1)
    edges = space.spacing(result) * step
    origin = space.spacing(result) * block.start[::-1]
    image = pv.ImageData(dimensions=padded.shape[::-1], spacing=edges, origin=origin - edges)
    image.point_data["solid"] = padded.ravel()
    mesh = image.contour([0.5], method="flying_edges", compute_scalars=False)
    if mesh.n_cells == 0:
        return pv.PolyData()
    mesh = mesh.smooth_taubin(n_iter=12, pass_band=0.05, normalize_coordinates=True)
    mesh = mesh.compute_normals(cell_normals=False, consistent_normals=False)
    # The surface runs between voxels: take the nearest voxel, or else a solid one beside it.
    nearby = np.where(labels > 0, labels, ndimage.maximum_filter(labels, 3))
    centres = mesh.points[mesh.regular_faces].mean(axis=1)
    voxels = np.rint((centres - origin) / edges).astype(int)[:, ::-1]
    mesh.cell_data["id"] = nearby[tuple(voxels.clip(0, np.subtract(labels.shape, 1)).T)]
    return mesh


def _spheres(rows: pd.DataFrame) -> pv.PolyData:
    ball = pv.Icosphere(nsub=1) if len(rows) <= _MANY_SPHERES else pv.Icosahedron()
    outward = np.array(ball.points / np.linalg.norm(ball.points, axis=1, keepdims=True))
    centres, radii = rows[contacts.XYZ].to_numpy(float), rows["radius"].to_numpy(float)
    points = centres[:, None] + radii[:, None, None] * outward
    mesh = contacts.glyphs(points, ball.regular_faces, rows[["coordination"]].reset_index())
    if mesh.n_cells:
        mesh.point_data.active_normals = np.tile(outward, (len(rows), 1))
    return mesh


def _shared_faces(
    result: Result, block: Block, step: int, labels: NDArray[Any], pair: list[int]
) -> pv.PolyData:
    side = (labels == pair[0]).astype(np.int8) - (labels == pair[1])
    squares = []
    for axis, (across, *along) in enumerate(np.roll(np.eye(3), -n, axis=0) for n in range(3)):
        centres = np.argwhere(np.abs(np.diff(side, axis=axis)) == 2) + across / 2
        squares.append(
            centres[:, None] + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ along / 2
        )
    points = (np.concatenate(squares) * step + block.start)[..., ::-1] * space.spacing(result)
    return contacts.glyphs(points, np.arange(4)[None], pd.DataFrame())
