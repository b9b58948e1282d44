"""Choose the reader for a path."""

import dataclasses
import importlib
import os
from collections.abc import Sequence
from pathlib import Path

from porothermal.errors import InputError
from porothermal.io.raw import open_raw
from porothermal.volume import Volume, VoxelSize, edges_of

_READERS = {
    ".tif": "tiff.open_tiff",
    ".tiff": "tiff.open_tiff",
    ".zip": "tiff.open_zipped_tiff",
    ".npy": "npy.open_npy",
    ".zarr": "zarr_reader.open_zarr",
}
_RAW = (".raw", ".bin", ".vol")


def open_volume(
    path: str | os.PathLike[str],
    *,
    voxel_size: VoxelSize = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
) -> Volume:
    """Open a scan: zarr or OME-Zarr, a TIFF stack, .npy or raw.

    Parameters
    ----------
    voxel_size
        Metres, or text such as "3.03 um"; one edge or (z, y, x). It overrides the file's.
    shape, dtype
        For a raw file whose name does not give them. `shape` is (z, y, x).
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path.name} is empty.")
    ending = ".zarr" if path.is_dir() else path.suffix.lower()
    try:
        if ending in _READERS:
            module, function = _READERS[ending].split(".")
            reader = getattr(importlib.import_module(f"porothermal.io.{module}"), function)
            volume: Volume = reader(path)
        elif ending in _RAW or shape is not None:
            volume = open_raw(path, None if shape is None else tuple(shape), dtype)
        else:
            known = ", ".join([*_READERS, *_RAW])
            raise InputError(f"{path.name} is in no known format. These are read: {known}.")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(f"{path.name} is damaged or truncated, or unreadable: {error}") from error
    volume = dataclasses.replace(volume, name=path.absolute().stem.removesuffix(".ome"))
    if voxel_size is None:
        return volume
    return dataclasses.replace(
        volume, voxel_size=edges_of(volume, voxel_size), voxel_size_source="given"
    )
