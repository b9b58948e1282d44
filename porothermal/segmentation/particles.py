"""Split the solid into particles by a watershed whose labels do not depend on the blocks."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from porothermal.blocks import Allocate, Block, map_blocks, run_blocks, split
from porothermal.errors import InputError
from porothermal.segmentation import ascent
from porothermal.segmentation.distance import STEPS_PER_VOXEL, distance_map
from porothermal.segmentation.merge import merge_basins
from porothermal.units import Triple
from porothermal.volume import Array, VoxelSize, WritableArray, as_array, edges_of

DEFAULT_DEPTH = 0.1
_LEAST_DEPTH = 0.75  # voxels: the staircase of a smooth surface makes dips up to this deep
_FIRST_HALO = 24


@dataclass(frozen=True)
class _Basins:
    """What the other blocks need to know of one block's basins. Voxels are flat global indices."""

    ends: NDArray[np.int64]
    is_peak: NDArray[np.bool_]
    peak_heights: NDArray[np.uint16]
    faces: list[tuple[NDArray[np.int32], NDArray[np.uint16]]]
    """Basin and distance on the first and the last slice along z, then along y, then along x."""


def segment_particles(
    solid: Any,
    *,
    voxel_size: VoxelSize = None,
    depth: float = DEFAULT_DEPTH,
    chunk: int | None = None,
    allocate: Allocate = np.zeros,
    scratch: Allocate = np.zeros,
) -> Any:
    """Label the particles of a solid, splitting it at its necks.

    Parameters
    ----------
    solid
        3D array, True or nonzero in the solid.
    voxel_size
        Needed only where the voxel's edges differ.
    depth
        A neck splits two particles if it is narrower than the smaller one by this share.
    chunk
        Edge of the blocks in voxels. It changes time and memory, never the labels.
    allocate, scratch
        Make the array for the labels, and those for the work; by default in memory.

    Returns
    -------
    labels
        int32, 0 in the pores and 1, 2, ... in the particles.

    Examples
    --------
    >>> z, y, x = np.ogrid[:20, :20, :34]
    >>> ball = lambda centre: (z - 10) ** 2 + (y - 10) ** 2 + (x - centre) ** 2 < 64
    >>> int(segment_particles(ball(10) | ball(24)).max())
    2
    """
    size = edges_of(solid, voxel_size) or (1.0, 1.0, 1.0)
    solid = as_array(solid, "The solid mask")
    if not 0 <= depth < 1:
        raise InputError(f"depth must be at least 0 and below 1, not {depth}.")
    edges = (size[0] / min(size), size[1] / min(size), size[2] / min(size))
    shape = tuple(solid.shape)
    blocks = split(shape, chunk)

    basin, distance = scratch(shape, np.int32), scratch(shape, np.uint16)
    climb = partial(_climb, solid, edges, basin, distance)
    found = list(map_blocks(climb, blocks, "Finding grains"))
    peak_of, heights, on_border = _trace_to_peaks(blocks, found)
    passes = _saddles_between_blocks(blocks, found, peak_of)
    del found
    jobs = list(zip(blocks, peak_of, strict=True))
    passes += map_blocks(partial(_saddles_in_block, basin, distance), jobs, "Finding necks")
    least = _LEAST_DEPTH * STEPS_PER_VOXEL * max(edges)
    particle_of = merge_basins(heights, on_border, np.concatenate(passes), depth, least)

    labels = allocate(shape, np.int32)
    jobs = [(block, particle_of[peaks]) for block, peaks in jobs]
    run_blocks(partial(_write_labels, solid, basin, labels), jobs, "Labelling")
    return labels


def _climb(
    solid: Array, edges: Triple, basins: WritableArray, distances: WritableArray, block: Block
) -> _Basins:
    outer = block.grown(1)
    inner = block.within(outer)
    around = distance_map(solid, outer, edges, _FIRST_HALO)
    rim = [
        (1 - part.start, 1 - (n - part.stop)) for part, n in zip(inner, outer.shape, strict=True)
    ]
    lengths = np.linalg.norm(ascent.NEIGHBOURS * edges, axis=1).clip(1)
    way = ascent.steepest_neighbours(np.pad(around, rim), (1 / lengths).astype(np.float32))
    basin, ends = ascent.follow(way)
    distance = around[inner]
    basins[block.region], distances[block.region] = basin, distance
    is_peak = ((ends >= 0) & (ends < block.shape)).all(axis=1)
    return _Basins(
        ends=np.ravel_multi_index(tuple((ends + block.start).T), block.bounds),
        is_peak=is_peak,
        peak_heights=distance[tuple(ends[is_peak].T)],
        faces=[
            (_face(basin, axis, side), _face(distance, axis, side))
            for axis in range(3)
            for side in (0, -1)
        ],
    )


def _face(values: NDArray[Any], axis: int, side: int) -> NDArray[Any]:
    return np.moveaxis(values, axis, 0)[side].copy()


def _trace_to_peaks(
    blocks: list[Block], found: list[_Basins]
) -> tuple[list[NDArray[np.int32]], NDArray[np.int64], NDArray[np.bool_]]:
    """Return the peak of each block's basins, each peak's height, and if it is on the border.

    Peaks are numbered from 1 in the order of their voxels, which no choice of blocks changes.
    """
    bounds, chunk = blocks[0].bounds, np.array(blocks[0].shape)
    grid = tuple(-(-np.array(bounds) // chunk))
    first = np.cumsum([0] + [part.ends.size for part in found])
    parent = np.arange(first[-1])
    for n, part in enumerate(found):
        leaving = np.flatnonzero(~part.is_peak)
        voxels = np.stack(np.unravel_index(part.ends[leaving], bounds), axis=1)
        owners = np.ravel_multi_index(tuple((voxels // chunk).T), grid)
        for owner in np.unique(owners):
            theirs = owners == owner
            basin = _basin_on_face(blocks[owner], found[owner], voxels[theirs])
            parent[first[n] + leaving[theirs]] = first[owner] + basin - 1
    while not np.array_equal(further := parent[parent], parent):
        parent = further

    places = np.concatenate([part.ends[part.is_peak] for part in found])
    order = np.argsort(places)
    voxels = np.stack(np.unravel_index(places[order], bounds), axis=1)
    on_border = ((voxels == 0) | (voxels == np.subtract(bounds, 1))).any(axis=1)
    number = np.zeros(parent.size, np.int32)
    peaks = np.flatnonzero(np.concatenate([part.is_peak for part in found]))
    number[peaks[order]] = np.arange(1, peaks.size + 1)
    heights = np.concatenate([part.peak_heights for part in found])[order]
    peak_of = [np.insert(part, 0, 0) for part in np.split(number[parent], first[1:-1])]
    return peak_of, np.insert(heights.astype(np.int64), 0, 0), np.insert(on_border, 0, False)


def _basin_on_face(block: Block, part: _Basins, voxels: NDArray[np.int64]) -> NDArray[np.int32]:
    local = voxels - block.start
    basin = np.zeros(len(voxels), np.int32)
    for axis in range(3):
        for side, position in enumerate((0, block.shape[axis] - 1)):
            on = local[:, axis] == position
            basin[on] = part.faces[2 * axis + side][0][tuple(np.delete(local[on], axis, 1).T)]
    return basin


def _saddles_between_blocks(
    blocks: list[Block], found: list[_Basins], peak_of: list[NDArray[np.int32]]
) -> list[NDArray[np.int64]]:
    index = {block.start: n for n, block in enumerate(blocks)}
    passes = []
    for n, block in enumerate(blocks):
        for axis in range(3):
            m = index.get((*block.start[:axis], block.stop[axis], *block.start[axis + 1 :]))
            if m is not None:
                before, after = found[n].faces[2 * axis + 1], found[m].faces[2 * axis]
                peaks = np.stack([peak_of[n][before[0]], peak_of[m][after[0]]])
                passes.append(ascent.saddles(peaks, np.stack([before[1], after[1]])))
    return passes


def _saddles_in_block(
    basin: Array, distance: Array, job: tuple[Block, NDArray[np.int32]]
) -> NDArray[np.int64]:
    block, peak_of = job
    return ascent.saddles(peak_of.take(block.read(basin)), block.read(distance).copy())


def _write_labels(
    solid: Array, basin: Array, labels: WritableArray, job: tuple[Block, NDArray[np.int32]]
) -> None:
    block, particle_of = job
    labels[block.region] = particle_of.take(block.read(basin)) * (block.read(solid) != 0)
