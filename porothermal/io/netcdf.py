"""Classic NetCDF. Version 4 is HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file

from porothermal.blocks import Region
from porothermal.errors import InputError
from porothermal.io.attributes import attribute_spacing, coordinate_spacing, text
from porothermal.io.axes import select_volume, spatial_axes
from porothermal.io.scan import Request, Scan, choose_array
from porothermal.io.sources import Entry
from porothermal.volume import Shape


def open_netcdf(entry: Entry, request: Request) -> Scan:
    """Open one variable."""
    if entry.head(4) == b"CDF\x05":
        raise InputError(f"{entry.name} is CDF-5. Convert it with: nccopy -k netCDF-4.")
    with _opened(entry) as file:
        shapes = {key: variable.shape for key, variable in file.variables.items()}
        key = choose_array(shapes, request.dataset, entry.name)
        names, attributes = file.variables[key].dimensions, file.variables[key]._attributes
        spatial = spatial_axes(shapes[key], names, entry.name)
        spacing = attribute_spacing([attributes, file._attributes], "NetCDF")
        coordinates = [_coordinate(file.variables.get(names[axis])) for axis in spatial]
        dtype = file.variables[key].data.dtype
    # The format has no unsigned types, and marks them by this attribute.
    if text(attributes.get("_Unsigned", "")).lower() == "true" and dtype.kind == "i":
        dtype = np.dtype(dtype.str.replace("i", "u"))
    whole = _Variable(entry, key, shapes[key], dtype)
    data = select_volume(whole, request.channel, entry.name, spatial)
    return Scan(data, f"NetCDF, {key}", spacing or coordinate_spacing(coordinates, "NetCDF"))


@dataclass(frozen=True)
class _Variable:
    entry: Entry
    key: str
    shape: Shape
    dtype: np.dtype[Any]

    def __getitem__(self, region: Region) -> NDArray[Any]:
        with _opened(self.entry) as file:
            return file.variables[self.key].data[region].copy().view(self.dtype)


@contextmanager
def _opened(entry: Entry) -> Iterator[Any]:
    with entry.on_disk().open("rb") as stream, netcdf_file(stream, mmap=True) as file:
        yield file


def _coordinate(variable: Any) -> tuple[Any, Any] | None:
    if variable is None or len(variable.shape) != 1:
        return None
    return variable.data.copy(), variable._attributes.get("units", "")
