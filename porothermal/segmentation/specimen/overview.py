"""A thinned-out copy of a scan, small enough to look at whole."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from porothermal.blocks import Block, map_blocks, split
from porothermal.volume import Array

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
Box = list[list[int]]
"""[[z0, z1], [y0, y1], [x0, x1]], half-open."""
Grid = tuple[NDArray[Any], ...]
"""Voxel positions along z, y and x, which broadcast against each other."""

_SAMPLES = 128  # at most, along each axis


@dataclass(frozen=True)
class Sampling:
    """Every `step`-th voxel of a volume of `shape`, from the first."""

    shape: tuple[int, ...]
    step: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> "Sampling":
        """Return the sampling of a volume's overview."""
        return cls(shape, tuple(-(-n // _SAMPLES) for n in shape))

    @property
    def grid(self) -> Grid:
        """The positions of the samples."""
        return np.ix_(*(np.arange(0, n, s) for n, s in zip(self.shape, self.step, strict=True)))

    @property
    def skin(self) -> list[int]:
        """The size of a filter that reaches as far as blur does, about two voxels."""
        return [3 if step > 1 else 5 for step in self.step]

    def read(self, data: Array, chunk: int | None) -> NDArray[Any]:
        """Return the samples of `data`, which is read block by block."""
        blocks = split(self.shape, chunk)
        overview = np.empty([axis.size for axis in self.grid], data.dtype.newbyteorder("="))
        parts = map_blocks(partial(_thin, data, self.step), blocks, "Looking for the specimen")
        for block, part in zip(blocks, parts, strict=True):
            first = -(-np.array(block.start) // self.step)
            overview[tuple(map(slice, first, first + part.shape))] = part
        return overview

    def nearest(self, samples: NDArray[Any], grid: Grid) -> NDArray[Any]:
        """Return for each position in `grid` the nearest of `samples`."""
        axes = zip(grid, self.step, samples.shape, strict=True)
        return samples[tuple(np.rint(p / s).astype(int).clip(0, n - 1) for p, s, n in axes)]


def _thin(data: Array, step: tuple[int, ...], block: Block) -> NDArray[Any]:
    picks = tuple(slice(-a % s, None, s) for a, s in zip(block.start, step, strict=True))
    return block.read(data)[picks].copy()


def grid_of(block: Block) -> Grid:
    """Return the positions of a block's voxels."""
    return np.ix_(*map(np.arange, block.start, block.stop))


def between(mask: Mask, axis: int) -> Mask:
    """Return everything from the first to the last True on each line along `axis`."""
    after = np.logical_or.accumulate(mask, axis)
    return after & np.flip(np.logical_or.accumulate(np.flip(mask, axis), axis), axis)


def enclosed(mask: Mask) -> Mask:
    """Return `mask` with the voxels that it encloses along at least one axis."""
    return between(mask, 0) | between(mask, 1) | between(mask, 2)


def chords(mask: Mask, axis: int) -> NDArray[np.intp]:
    """Return the length of each run of True along `axis`, line by line."""
    lines = np.pad(np.moveaxis(mask, axis, -1), ((0, 0), (0, 0), (1, 0))).ravel()
    edges = np.flatnonzero(np.diff(lines, append=False))
    return edges[1::2] - edges[::2]


def pore_chord(solid: Mask, pitch: Floats) -> float:
    """Return the mean length of the pores that lie between solid, along all three axes."""
    runs = [chords(between(solid, axis) & ~solid, axis) * pitch[axis] for axis in range(3)]
    return float(sum(run.sum() for run in runs) / max(1, sum(run.size for run in runs)))


@dataclass(frozen=True)
class Window:
    """The part of `data` in `box`, as an array of its own that is read only where sliced."""

    data: Array
    box: Box

    @property
    def shape(self) -> tuple[int, ...]:
        """Voxels along each axis."""
        return tuple(stop - start for start, stop in self.box)

    @property
    def dtype(self) -> np.dtype[Any]:
        """Type of the voxels."""
        return self.data.dtype

    def __getitem__(self, key: tuple[slice, ...]) -> Any:
        picked = (range(*ends)[part] for ends, part in zip(self.box, key, strict=True))
        return self.data[tuple(slice(r.start, r.stop, r.step) for r in picked)]
