"""HDF5, and with it NeXus and NetCDF-4."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from porothermal.blocks import Region
from porothermal.errors import InputError
from porothermal.io.attributes import attribute_spacing, coordinate_spacing, text
from porothermal.io.axes import select_volume, spatial_axes
from porothermal.io.limits import check_piece, check_shape
from porothermal.io.scan import Request, Scan, choose_array
from porothermal.io.sources import Entry, File
from porothermal.volume import Shape


@dataclass(frozen=True)
class _Dataset:
    """Opens the file for each read, so that it is never held against a program that writes it."""

    entry: Entry
    key: str
    shape: Shape
    dtype: np.dtype[Any]

    def __getitem__(self, region: Region) -> NDArray[Any]:
        with _opened(self.entry) as file:
            return np.asarray(file[self.key][region])


def open_hdf5(entry: Entry, request: Request) -> Scan:
    """Open one dataset."""
    with _opened(entry) as file:
        shapes: dict[str, Shape] = {}

        def note(key: str, node: Any) -> None:
            if isinstance(node, h5py.Dataset) and node.dtype.kind in "buif" and node.shape:
                shapes["/" + key] = node.shape

        file.visititems(note)
        if request.dataset and isinstance(linked := file.get(request.dataset), h5py.Dataset):
            note(request.dataset.strip("/"), linked)  # links are not visited
        key = choose_array(shapes, request.dataset, entry.name)
        dataset = file[key]
        check_shape(dataset.shape, entry.name)
        check_piece(dataset.chunks or (), entry.name)
        _check_filters(dataset, entry.name)
        scales = [axis[0] if len(axis) else None for axis in dataset.dims]
        names = [scale.name.rpartition("/")[2] if scale else "" for scale in scales]
        names = names if all(names) else [axis.label for axis in dataset.dims]
        spatial = spatial_axes(dataset.shape, names, entry.name)
        kind = "NetCDF" if "_NCProperties" in file.attrs else "HDF5"
        spacing = attribute_spacing([dataset.attrs, dataset.parent.attrs, file.attrs], kind)
        spacing = spacing or coordinate_spacing([_coordinate(scales[a]) for a in spatial], kind)
        whole = _Dataset(entry, key, dataset.shape, dataset.dtype)
        data = select_volume(whole, request.channel, entry.name, spatial)
        return Scan(data, f"{kind}, {key}", spacing, files=_other_files(dataset, entry))


@contextmanager
def _opened(entry: Entry) -> Iterator[Any]:
    with suppress(ImportError):
        import hdf5plugin  # noqa: F401 (registers Blosc, LZ4 and other filters)
    if isinstance(entry, File):
        with h5py.File(entry.disk_path, "r") as file:
            yield file
    else:
        with entry.open() as stream, h5py.File(stream, "r") as file:
            yield file


def _coordinate(scale: Any) -> tuple[Any, str] | None:
    if scale is None or scale.ndim != 1 or "netCDF dimension" in text(scale.attrs.get("NAME", "")):
        return None
    return scale[: 2**17], scale.attrs.get("units", "")


def _check_filters(dataset: Any, name: str) -> None:
    options = dataset.id.get_create_plist()
    for code, *_ in map(options.get_filter, range(options.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(f"{name} needs the HDF5 filter {code}: pip install hdf5plugin.")


def _other_files(dataset: Any, entry: Entry) -> tuple[Path, ...]:
    """Return the files behind a link or a virtual dataset, whose gaps would read as zeros."""
    names = [part.file_name for part in dataset.virtual_sources()] if dataset.is_virtual else []
    home = Path(dataset.file.filename) if isinstance(entry, File) else entry.disk_path
    files = [home.parent / name for name in names if name != "."]
    for file in files:
        if not file.is_file():
            raise InputError(f"{entry.name} keeps its voxels in {file}, which is missing.")
    return home, *files
