"""Zarr arrays and OME-Zarr images."""

from pathlib import Path
from typing import Any

import zarr

from porothermal.errors import InputError
from porothermal.units import Triple, unit_scale
from porothermal.volume import Volume


def open_zarr(path: Path) -> Volume:
    """Open a zarr array, or the finest level of an OME-Zarr image."""
    node = zarr.open(store=str(path), mode="r")
    if isinstance(node, zarr.Array):
        return Volume(node, name=path.name)
    attributes: Any = node.attrs.asdict()
    scales = attributes.get("ome", attributes).get("multiscales")
    if not scales:
        arrays = dict(node.arrays())
        if len(arrays) != 1:
            listed = ", ".join(sorted(arrays)) or "none"
            raise InputError(f"{path.name} is a group. Give the path of one array in it: {listed}.")
        return Volume(arrays.popitem()[1], name=path.name)
    finest = zarr.open_array(store=str(path / scales[0]["datasets"][0]["path"]), mode="r")
    size = _voxel_size(scales[0])
    return Volume(finest, size, name=path.name, voxel_size_source="OME-Zarr" if size else None)


def _voxel_size(multiscale: dict[str, Any]) -> Triple | None:
    steps = multiscale["datasets"][0].get("coordinateTransformations", [])
    scale = next((step["scale"] for step in steps if step["type"] == "scale"), None)
    units = [unit_scale(axis.get("unit", ""), "length") for axis in multiscale["axes"][-3:]]
    if scale is None or None in units:
        return None
    z, y, x = (
        float(f"{step * unit[0]:.15g}")
        for step, unit in zip(scale[-3:], units, strict=True)
        if unit
    )
    return z, y, x
