"""Multi-page TIFF, also inside a zip."""

import io
import zipfile
from pathlib import Path, PurePosixPath

import tifffile

from porothermal.errors import InputError
from porothermal.units import Triple, unit_scale
from porothermal.volume import Volume


def open_tiff(path: Path) -> Volume:
    """Read a TIFF stack."""
    return _read(path, path.name)


def open_zipped_tiff(path: Path) -> Volume:
    """Read the one TIFF stack in a zip."""
    with zipfile.ZipFile(path) as archive:
        members = [PurePosixPath(name) for name in archive.namelist()]
        stacks = [m for m in members if m.suffix.lower() in (".tif", ".tiff") and m.name[0] != "."]
        if len(stacks) != 1:
            raise InputError(f"{path.name} must hold one TIFF stack, but holds {len(stacks)}.")
        return _read(io.BytesIO(archive.read(str(stacks[0]))), path.name)


def _read(source: Path | io.BytesIO, name: str) -> Volume:
    with tifffile.TiffFile(source) as tiff:
        series = tiff.series[0]
        header = tiff.imagej_metadata or {}
        data = series.asarray()
        if series.axes == "YXS":
            data = data[..., 0]
        if header.get("images", 1) > (len(data) if data.ndim == 3 else 1) and data.ndim < 4:
            raise InputError(f"{name} is truncated: it should hold {header['images']} slices.")
        size = None
        if scale := unit_scale(str(header.get("unit", "")).replace("\\u00B5", "u"), "length"):
            size = _imagej_size(tiff.pages.first.resolution, header.get("spacing"), scale[0])
    return Volume(data, size, name=name, voxel_size_source="ImageJ header" if size else None)


def _imagej_size(resolution: tuple[float, float], spacing: float | None, unit: float) -> Triple:
    x, y = (unit / per_unit for per_unit in resolution)
    return (spacing * unit if spacing else x, y, x)
