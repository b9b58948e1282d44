"""Join the basins of neighbouring blocks.

Blocks come in C order, and a block's faces are dropped once its last neighbour has come. What
stays in memory is four bytes for each voxel through which a basin drains out of its block.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from porothermal.blocks import Block
from porothermal.errors import InputError
from porothermal.segmentation import ascent
from porothermal.volume import Shape

Ints = NDArray[np.int32]
Face = tuple[Ints, NDArray[np.uint16]]
"""Peak and distance on one face of a block."""


@dataclass(frozen=True)
class _Exits:
    """The `basins` (from 0) that drain into one neighbour, at `places` on its `face`."""

    neighbour: Shape
    face: int
    basins: Ints
    places: Ints


@dataclass(frozen=True)
class Outline:
    """What the other blocks need to know of one block's basins."""

    count: int
    peaks: NDArray[np.int64]
    """Rows of (basin from 0, flat index of its peak in the volume, height)."""
    exits: list[_Exits]
    faces: list[Ints]


@dataclass(frozen=True)
class Peaks:
    """The peaks, numbered from 1 in the order of their voxels, which no choice of blocks changes.

    `of_basins` gives for each block the peak of each of its basins. Number 0 is the pore.
    """

    of_basins: list[Ints]
    heights: NDArray[np.int64]
    on_border: NDArray[np.bool_]


def faces_of(values: NDArray[Any]) -> list[NDArray[Any]]:
    """Return the first and the last slice along z, then along y, then along x."""
    return [np.moveaxis(values, axis, 0)[side].copy() for axis in range(3) for side in (0, -1)]


def outline(
    block: Block, chunk: Shape, basin: Ints, ends: NDArray[np.int64], distance: NDArray[np.uint16]
) -> Outline:
    """Sum up a block's basins, given where `ascent.follow` says that they end."""
    steps = (ends >= block.shape).astype(int) - (ends < 0)
    directions = (steps + 1) @ (9, 3, 1)
    exits = []
    for direction in np.unique(directions[steps.any(axis=1)]):
        basins, step = np.flatnonzero(directions == direction), ascent.NEIGHBOURS[direction]
        axis = int(np.flatnonzero(step)[0])
        places = np.delete(ends[basins] - step * chunk, axis, 1).T.astype(np.int32)
        neighbour = tuple((block.start + step * chunk).tolist())
        face = 2 * axis + int(step[axis] < 0)
        exits.append(_Exits(neighbour, face, basins.astype(np.int32), places))
    own = np.flatnonzero(~steps.any(axis=1))
    flat = np.ravel_multi_index(tuple((ends[own] + block.start).T), block.bounds)
    peaks = np.column_stack([own, flat, distance[tuple(ends[own].T)]])
    return Outline(len(ends), peaks, exits, faces_of(basin))


def trace_to_peaks(blocks: list[Block], outlines: Iterable[Outline]) -> Peaks:
    """Follow every basin across the blocks to its peak."""
    parents, peaks = _link(blocks, outlines)
    first = np.cumsum([part.size for part in parents])
    parent = np.concatenate(parents)
    del parents
    pieces = np.split(parent, first[:-1])
    for piece in pieces:
        while not np.array_equal(further := parent[piece], piece):
            piece[:] = further
    peaks = peaks[np.argsort(peaks[:, 1])]
    number = np.zeros(parent.size, np.int32)
    number[peaks[:, 0]] = np.arange(1, len(peaks) + 1)
    for piece in pieces:
        piece[:] = number[piece]
    voxels = np.stack(np.unravel_index(peaks[:, 1], blocks[0].bounds), axis=1)
    on_border = ((voxels == 0) | (voxels == np.subtract(blocks[0].bounds, 1))).any(axis=1)
    return Peaks(pieces, np.insert(peaks[:, 2], 0, 0), np.insert(on_border, 0, False))


def _link(blocks: list[Block], outlines: Iterable[Outline]) -> tuple[list[Ints], NDArray[np.int64]]:
    """Return what each basin drains into, and the peaks. Each block's pore is a basin too."""
    parents, peaks, first = [], [], 0
    seen: dict[Shape, tuple[int, list[Ints]]] = {}
    waiting: dict[Shape, list[tuple[Ints, _Exits]]] = defaultdict(list)
    layer = sum(block.start[0] == 0 for block in blocks)
    row = sum(block.start[:2] == (0, 0) for block in blocks)
    for block, part in zip(blocks, outlines, strict=True):
        if first + part.count >= 2**31 - 1:
            raise InputError("The volume has too many basins for this chunk. Use a larger one.")
        parents.append(np.arange(first, first + part.count + 1, dtype=np.int32))
        peaks.append(part.peaks + np.array([first + 1, 0, 0]))
        seen[block.start] = first, part.faces
        first += part.count + 1
        for parent, exits in [
            *waiting.pop(block.start, []),
            *((parents[-1], e) for e in part.exits),
        ]:
            if exits.neighbour in seen:
                offset, faces = seen[exits.neighbour]
                parent[exits.basins + 1] = offset + faces[exits.face][tuple(exits.places)]
            else:
                waiting[exits.neighbour].append((parent, exits))
        if len(seen) > layer + row + 1:
            del seen[next(iter(seen))]
    return parents, np.concatenate(peaks)


def all_saddles(
    blocks: list[Block], parts: Iterable[tuple[NDArray[np.int64], list[Face]]]
) -> NDArray[np.int64]:
    """Return the saddles inside the blocks, and those between their faces."""
    found = []
    behind: dict[tuple[Shape, int], Face] = {}
    for block, (inner, faces) in zip(blocks, parts, strict=True):
        found.append(inner)
        for axis in range(3):
            if before := behind.pop((block.start, axis), None):
                pair = zip(before, faces[2 * axis], strict=True)
                found.append(ascent.saddles(*(np.array(both) for both in pair)))
            if block.stop[axis] < block.bounds[axis]:
                following = (*block.start[:axis], block.stop[axis], *block.start[axis + 1 :])
                behind[following, axis] = faces[2 * axis + 1]
    return np.concatenate(found)
