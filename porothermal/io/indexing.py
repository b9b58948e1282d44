"""NumPy's indexing for arrays that can only read a box."""

import operator
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from porothermal.blocks import Region
from porothermal.volume import Shape


class BoxReader(ABC):
    """A 3D array that is read where it is sliced."""

    shape: Shape
    dtype: np.dtype[Any]
    ndim = 3

    @abstractmethod
    def read(self, region: Region) -> NDArray[Any]:
        """Return the box of three slices, each with a start, a stop and no step."""

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[...], dtype)

    def __getitem__(self, key: Any) -> Any:
        parts = list(key) if isinstance(key, tuple) else [key]
        if not all(isinstance(p, slice | int | np.integer) or p is ... for p in parts):
            return self[...][key]
        ranges, kept = self._ranges(key)
        return self._strided(ranges)[kept]

    def _ranges(self, key: Any) -> tuple[list[range], tuple[slice | int, ...]]:
        """Return the voxels that `key` takes along each axis, and the index that drops axes."""
        parts = list(key) if isinstance(key, tuple) else [key]
        at = parts.index(...) if ... in parts else len(parts)
        parts[at : at + 1] = [slice(None)] * (3 - sum(part is not ... for part in parts))
        if len(parts) != 3:
            raise IndexError(f"A volume has three axes, but {len(parts)} were indexed.")
        ranges = [_indices(part, n) for part, n in zip(parts, self.shape, strict=True)]
        return ranges, tuple(slice(None) if isinstance(part, slice) else 0 for part in parts)

    def _strided(self, ranges: list[range]) -> NDArray[Any]:
        if not all(ranges):
            return np.empty([len(r) for r in ranges], self.dtype)
        depth, slice_bytes = ranges[0], self.shape[1] * self.shape[2] * self.dtype.itemsize
        if abs(depth.step) > 1 and abs(depth[-1] - depth[0]) * slice_bytes > 2**27:
            halves = depth[: len(depth) // 2], depth[len(depth) // 2 :]
            return np.concatenate([self._strided([half, *ranges[1:]]) for half in halves])
        region = tuple(slice(min(r[0], r[-1]), max(r[0], r[-1]) + 1) for r in ranges)
        steps = tuple(slice(None, None, r.step) for r in ranges)
        return np.ascontiguousarray(self.read(region)[steps], self.dtype)


def _indices(part: Any, length: int) -> range:
    if isinstance(part, slice):
        return range(length)[part]
    index = range(length)[operator.index(part)]
    return range(index, index + 1)
