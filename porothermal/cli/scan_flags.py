"""The flags of every command that reads a scan."""

import argparse
import os
import re

from porothermal import io
from porothermal.errors import InputError
from porothermal.volume import Volume


def add_scan_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how to read a scan."""
    group = parser.add_argument_group("reading")
    group.add_argument("--voxel-size", metavar="SIZE", help="such as 3.03um, or z,y,x: 4,2,2um")
    group.add_argument("--shape", metavar="Z,Y,X", help="of a raw file; 200x200x100 reads x, y, z")
    group.add_argument("--dtype", metavar="TYPE", help="of a raw file, such as uint16")


def open_scan(path: str | os.PathLike[str], arguments: argparse.Namespace) -> Volume:
    """Open `path` as the flags say."""
    shape = None
    if arguments.shape is not None:
        if not re.fullmatch(r"\d+([,x ]+\d+){2}", arguments.shape):
            raise InputError(f"--shape needs three numbers, Z,Y,X, not {arguments.shape!r}.")
        shape = [int(n) for n in re.findall(r"\d+", arguments.shape)]
        if "x" in arguments.shape:  # as in a file's name
            shape.reverse()
    return io.open_volume(path, voxel_size=arguments.voxel_size, shape=shape, dtype=arguments.dtype)
