"""The boxes in which a specimen is counted and solved."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from porothermal.blocks import Block, map_blocks, split
from porothermal.errors import InputError
from porothermal.segmentation.specimen.overview import Box, Mask, Sampling, Window
from porothermal.volume import Array

_COVER = 0.95
_PRISM = 0.85


def specimen_boxes(
    mask: Array, across: int | None = None, chunk: int | None = None
) -> tuple[Box, list[Box]]:
    """Return the box for counting, and for each axis the one for solving.

    A box for solving has its two plates on the specimen, and the specimen is close to a prism
    between them. Where it is no prism along that axis, the box lies wholly inside it. The box for
    counting is the one of the three that holds most. For a plate `across` an axis, all lie
    within its faces.
    """
    extent = _extent(mask, chunk)
    # Sampling the extent, not the scan, resolves a small crop as well as a large one.
    sampling = Sampling.of(tuple(b - a for a, b in extent))
    inside = sampling.read(Window(mask, extent), chunk) != 0
    if not inside.any():
        return extent, [extent] * 3
    whole = [[0, n] for n in inside.shape]
    core = _shrunk(inside, whole, (0, 1, 2))

    def along(axis: int, start: Box) -> Box:
        box = _shrunk(inside, start, (axis,))
        part = _cut(inside, box)
        prism = part.sum() >= _PRISM * part.any(axis).sum() * part.shape[axis]
        return box if prism and part.sum() > 0.8 * _cut(inside, core).sum() else core

    start = whole if across is None else along(across, whole)
    boxes = [start if axis == across else along(axis, start) for axis in range(3)]
    fullest = int(np.argmax([_cut(inside, box).sum() for box in boxes]))
    boxes = [
        [
            [first + a * step, last if b == n else first + (b - 1) * step + 1]
            for (a, b), (first, last), step, n in zip(
                box, extent, sampling.step, inside.shape, strict=True
            )
        ]
        for box in boxes
    ]
    return boxes[fullest], boxes


def _cut(inside: Mask, box: Box) -> Mask:
    return inside[tuple(slice(*ends) for ends in box)]


def _extent(mask: Array, chunk: int | None) -> Box:
    blocks = split(tuple(mask.shape), chunk)
    used = [np.zeros(n, bool) for n in mask.shape]
    for block, found in zip(
        blocks, map_blocks(partial(_used, mask), blocks, "Bounds"), strict=True
    ):
        for axis in range(3):
            used[axis][block.region[axis]] |= found[axis]
    if not used[0].any():
        raise InputError("The mask leaves no voxel of the volume.")
    return [[int(line.argmax()), int(line.size - line[::-1].argmax())] for line in used]


def _used(mask: Array, block: Block) -> list[NDArray[np.bool_]]:
    inside = block.read(mask) != 0
    return [inside.any(axis=others) for others in ((1, 2), (0, 2), (0, 1))]


def _shrunk(inside: Mask, start: Box, axes: tuple[int, ...]) -> Box:
    """Move in the least covered face across `axes` until each lies on the specimen.

    With one axis, a face needs to hold only as much of it as the fuller slices do.
    """
    box = [list(ends) for ends in start]
    slices = np.moveaxis(_cut(inside, box), axes[0], 0).mean(axis=(1, 2))
    area = np.percentile(slices[slices > 0], 75) if len(axes) == 1 else 1.0
    while True:
        part = _cut(inside, box)
        shares = {
            (axis, side): np.moveaxis(part, axis, 0)[-side].mean() / area
            for axis in axes
            for side in (0, 1)
            if part.shape[axis] > 1
        }
        worst = min(shares, key=shares.__getitem__, default=None)
        if worst is None or shares[worst] >= _COVER:
            return box
        box[worst[0]][worst[1]] += 1 - 2 * worst[1]
