"""From an array with any axes to the one volume (z, y, x) that is wanted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from porothermal.blocks import Region
from porothermal.errors import InputError
from porothermal.io.scan import choose
from porothermal.volume import Array, Shape

_MAX_CHANNELS = 10_000


@dataclass(frozen=True)
class _Selected:
    """The axes `spatial` of `array`, with each other axis held at its place in `index`."""

    array: Array
    spatial: Shape
    index: Shape

    @property
    def shape(self) -> Shape:
        return tuple(int(self.array.shape[axis]) for axis in self.spatial)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.array.dtype)

    def __getitem__(self, region: Region) -> NDArray[Any]:
        parts = dict(zip(self.spatial, region, strict=True))
        key = tuple(parts.get(axis, slice(i, i + 1)) for axis, i in enumerate(self.index))
        values = np.moveaxis(np.asarray(self.array[key]), self.spatial, (0, 1, 2))
        return values.reshape(values.shape[:3])


def spatial_axes(shape: Shape, names: Sequence[str] | None, name: str) -> Shape:
    """Return the places of z, y and x: by their names, or else by their lengths."""
    known = [str(axis).lower() for axis in names or ()]
    if len(known) == len(shape) and all(known.count(axis) == 1 for axis in "zyx"):
        return tuple(known.index(axis) for axis in "zyx")
    axes = list(range(len(shape)))
    while len(axes) > 3:
        single = [axis for axis in axes if shape[axis] == 1]
        axes.remove(single[0] if single else min(axes[0], axes[-1], key=shape.__getitem__))
    if len(axes) < 3:
        raise flat_error(shape, name)
    return tuple(axes)


def flat_error(shape: Shape, name: str) -> InputError:
    """Return the refusal of something that has fewer than three axes."""
    return InputError(
        f"{name} is {'a 2D image' if len(shape) > 1 else 'no volume'}: its shape is {shape}. "
        "A 3D stack is needed. For a series of slices, give their folder."
    )


def select_volume(
    array: Array,
    channel: str | None,
    name: str,
    spatial: Shape | None = None,
    labels: Sequence[str] = (),
) -> Array:
    """Return one volume of `array`. Times count as channels, which `labels` may name."""
    shape = tuple(int(n) for n in array.shape)
    spatial = spatial or spatial_axes(shape, None, name)
    others = [1 if axis in spatial else n for axis, n in enumerate(shape)]
    count = math.prod(others)
    if not 0 < count <= _MAX_CHANNELS:
        raise InputError(f"{name} claims {count:,} channels. The limit is {_MAX_CHANNELS:,}.")
    choices = {str(n): labels[n] if len(labels) == count else "" for n in range(count)}
    index = np.unravel_index(int(choose(choices, channel, "channel", name)), others)
    return _Selected(array, spatial, tuple(map(int, index)))
