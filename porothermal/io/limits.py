"""The sizes past which a file is refused before anything is read or unpacked."""

import errno
import math
import shutil
from pathlib import Path

from porothermal.errors import InputError
from porothermal.units import format_bytes
from porothermal.volume import Shape

MAX_VOXELS = 2**38
MAX_SLICE_VOXELS = 2**28
MAX_EDGE = 2**17
MAX_HEADER = 2**20
MAX_UNPACKED = 64 * 2**30
MAX_RATIO = 500
_ANY_RATIO = 2**30  # small segmented volumes do pack better than MAX_RATIO


def check_shape(shape: Shape, name: str) -> None:
    """Refuse a shape that no scanner writes."""
    text = " x ".join(map(str, shape))
    if min(shape, default=1) < 1:
        raise InputError(f"{name} is empty or damaged: its shape is {text}.")
    if math.prod(shape) > MAX_VOXELS or max(shape, default=1) > MAX_EDGE:
        raise InputError(
            f"{name} claims {text} voxels, which is too large. The limit is {MAX_VOXELS:,} "
            f"voxels, and {MAX_EDGE:,} along one axis. Its header may be damaged."
        )


def check_piece(shape: Shape, name: str) -> None:
    """Refuse a slice, or a stored chunk, that is too large to decode at once."""
    if math.prod(shape) > MAX_SLICE_VOXELS:
        raise InputError(
            f"{name} claims compressed slices or chunks of {' x '.join(map(str, shape))} voxels, "
            f"which is too large. The limit is {MAX_SLICE_VOXELS:,}. Its header may be damaged."
        )


def check_unpacking(size: int, packed: int, name: str) -> None:
    """Refuse `packed` bytes that claim to unpack to an unlikely `size`."""
    if size > min(MAX_UNPACKED, max(_ANY_RATIO, MAX_RATIO * packed)):
        raise InputError(
            f"{name} would unpack from {format_bytes(packed)} to {format_bytes(size)}, which is "
            f"too large. The limit is {format_bytes(MAX_UNPACKED)}, and {MAX_RATIO} times the "
            f"packed size above {format_bytes(_ANY_RATIO)}. If you trust it, unpack it yourself."
        )


def is_disk_full(error: Exception) -> bool:
    """Tell whether an error means that a disk, a quota or a limit on file size is exhausted."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_space(folder: Path, needed: float, purpose: str) -> None:
    """Refuse to start what cannot fit on the disk of `folder`."""
    if (free := shutil.disk_usage(folder).free) < needed:
        raise InputError(
            f"No space left in {folder}: {format_bytes(free)} are free, but at least "
            f"{format_bytes(needed)} are needed {purpose}."
        )
