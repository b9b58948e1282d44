"""Headerless files of voxels."""

import math
import re
from pathlib import Path

import numpy as np

from porothermal.errors import InputError
from porothermal.volume import Shape, Volume

_SIZE = re.compile(r"(?<!\d)(\d+)x(\d+)x(\d+)(?!\d)", re.IGNORECASE)
_TYPE = re.compile(r"u?int(?:8|16|32|64)|float(?:32|64)", re.IGNORECASE)


def open_raw(path: Path, shape: Shape | None, dtype: str | None) -> Volume:
    """Open a raw file. What is not given comes from its name, whose size reads x, y, z."""
    size = path.stat().st_size
    if shape is None:
        if not (match := _SIZE.search(path.name)):
            raise InputError(
                f"{path.name} is a raw file, and its name does not give its shape. Pass "
                "--shape Z,Y,X and --dtype, or name it like scan_200x200x100_uint8.raw (x, y, z)."
            )
        shape = tuple(int(n) for n in reversed(match.groups()))
    if len(shape) != 3 or min(shape) < 1:
        raise InputError(f"The shape must be three positive numbers (z, y, x), not {shape}.")
    named = _TYPE.search(path.name)
    try:
        voxel = np.dtype(dtype or (named[0].lower() if named else "uint8"))
    except TypeError as error:
        raise InputError(f"Unknown type {dtype!r}. Try uint8, uint16, int16 or float32.") from error
    if size != (needed := math.prod(shape) * voxel.itemsize):
        raise InputError(
            f"{path.name} holds {size:,} bytes, but {' x '.join(map(str, shape))} {voxel.name} "
            f"needs {needed:,}. Check --shape and --dtype."
        )
    return Volume(np.memmap(path, voxel, "r", shape=shape), name=path.name)
