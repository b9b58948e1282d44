"""Small pieces of the scan around a contact or a free surface, read block by block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from porothermal.blocks import DEFAULT_CHUNK, Block, map_blocks
from porothermal.structure.necks import gather
from porothermal.structure.necks.gather import Ints
from porothermal.structure.necks.model import Floats, Singles
from porothermal.structure.necks.scanner import Scanner
from porothermal.volume import Array

T = TypeVar("T")
Rows = NDArray[np.intp]

_SMALLEST_TILE = 48  # below this, a tile would be nearly all margin
_MOST_PER_TASK = 512
_ORIGIN = np.zeros(3, np.int64)


@dataclass(frozen=True)
class Patch:
    """The voxels of a disc in the scan, with the other grains around it.

    Attributes
    ----------
    centre, normal
        In voxels along (z, y, x). The normal points out of the first grain.
    start, others
        The first voxel of a box around the disc, and 1 where other grains lie in that box.
    places, grey, solid
        The disc's voxels in the box, their values, and 1 where they bear a label.
    wide
        The scan under each of some wide blurs, at those voxels.
    """

    centre: Floats
    normal: Floats
    start: Ints
    others: Singles
    places: NDArray[np.int32]
    grey: Singles
    solid: Singles
    wide: Singles


@dataclass(frozen=True)
class Piece:
    """Part of a scan in memory. Outside the specimen, grey values are NaN and labels negative."""

    block: Block
    grey: Singles
    labels: Ints

    def boxes(self, centres: Floats, reach: Any) -> Ints:
        """Return (start, stop) in this piece of the voxels within `reach` of each centre."""
        return _boxes(centres, reach, self.block.bounds) - self.block.start

    def cut(
        self,
        grains: Ints,
        centres: Floats,
        normals: Floats,
        windows: Floats,
        margin: float,
        widths: Sequence[float],
    ) -> Iterator[Patch]:
        """Yield a patch for each row. It knows the other grains within `margin`.

        A window is (radius, depth, flare): the disc reaches depth + flare r^2 to either side.
        """
        radius, depth, flare = windows.T[..., None]
        sideways = np.sqrt(np.maximum(1 - normals**2, 0))
        extent = radius * sideways + (depth + flare * radius**2) * np.abs(normals)
        boxes = self.boxes(centres, extent + margin)
        # Rounded, so that taking off the piece's corner is exact and chunks change nothing
        centres = np.round(centres * 1024) / 1024
        sites = np.column_stack([centres - self.block.start, normals, windows])
        blurs = [np.full(3, width) for width in widths]
        for n, box in enumerate(boxes):
            places, values, others = gather.cut(
                self.grey, self.labels, sites[n], grains[n].copy(), box
            )
            grey, solid = np.ascontiguousarray(values.T)
            fill = float(grey.mean()) if grey.size and blurs else 0.0
            wide = [gather.blurred_at(self.grey, box[0], places, blur, fill) for blur in blurs]
            start = box[0] + self.block.start
            yield Patch(centres[n], normals[n], start, others, places, grey, solid, np.array(wide))


@dataclass(frozen=True)
class Scan:
    """The volumes that the fits read."""

    grey: Array
    labels: Array
    mask: Array | None = None
    chunk: int | None = None

    def read(self, centres: Floats, reach: Any) -> Piece:
        """Return the part that holds everything within `reach` of `centres`."""
        boxes = _boxes(centres, reach, tuple(self.grey.shape))
        start, stop = boxes[:, 0].min(axis=0).tolist(), boxes[:, 1].max(axis=0).tolist()
        block = Block(tuple(start), tuple(stop), tuple(self.grey.shape))
        grey = np.array(block.read(self.grey), np.float32, order="C")
        labels = np.array(
            block.read(self.labels), np.promote_types(self.labels.dtype, np.int32), order="C"
        )
        if self.mask is not None:
            outside = block.read(self.mask) == 0
            grey[outside], labels[outside] = np.nan, -1
        return Piece(block, grey, labels)

    def map_near(
        self, work: Callable[[Piece, Rows], T], centres: Floats, reach: Floats, description: str
    ) -> Iterator[tuple[Rows, T]]:
        """Yield the rows of `centres` that lie in each block, and `work` done on them."""
        tiles = centres // max(self.chunk or DEFAULT_CHUNK, _SMALLEST_TILE)
        order = np.lexsort(tiles.T[::-1])
        cuts = np.flatnonzero(np.diff(tiles[order], axis=0).any(axis=1)) + 1
        groups = [
            rows
            for tile in np.split(order, cuts)
            if tile.size
            for rows in np.array_split(tile, -(-tile.size // _MOST_PER_TASK))
        ]
        items = [(rows, centres[rows], reach[rows, None]) for rows in groups]
        results = map_blocks(partial(_on_piece, self, work), items, description)
        return zip(groups, results, strict=True)


def _on_piece(scan: Scan, work: Callable[[Piece, Rows], T], item: tuple[Rows, Floats, Floats]) -> T:
    return work(scan.read(*item[1:]), item[0])


def _boxes(centres: Floats, reach: Any, shape: tuple[int, ...]) -> Ints:
    corners = np.stack([np.ceil(centres - reach), np.floor(centres + reach) + 1], axis=1)
    return np.ascontiguousarray(corners.clip(0, shape), np.int64)


def frames_of(normals: Floats, stretch: Floats) -> Floats:
    """Return for each normal the matrix that turns an offset in voxels into (u, v, w)."""
    w = normals / stretch
    w /= np.sqrt((w * w).sum(axis=1, keepdims=True))
    u = np.cross(w, np.eye(3)[np.abs(w).argmin(axis=1)])
    u /= np.sqrt((u * u).sum(axis=1, keepdims=True))
    return np.stack([u, np.cross(w, u), w], axis=1) * stretch


def voxels_of(
    patch: Patch, grey: Singles, frame: Floats, levels: Floats, scanner: Scanner
) -> tuple[Singles, NDArray[np.int32]]:
    """Return what `gather.pore_shares` makes of a patch. `grey` is without its halo."""
    others = gather.blurred_at(patch.others, _ORIGIN, patch.places, np.array(scanner.blur), 0.0)
    centre = patch.centre - patch.start
    found = gather.pore_shares(patch.places, grey, others, centre, frame, levels, scanner.shortfall)
    found[0][3].clip(-2, 3, out=found[0][3])  # hot pixels
    return found
