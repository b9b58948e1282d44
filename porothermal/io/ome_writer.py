"""Write OME-Zarr 0.5."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import DTypeLike
from zarr.codecs import BloscCodec

from porothermal.blocks import DEFAULT_CHUNK
from porothermal.units import AXES, Triple
from porothermal.volume import Shape, WritableArray


def create_array(path: Path, shape: Shape, dtype: DTypeLike, chunk: int | None) -> WritableArray:
    """Create a zarr array to which blocks of edge `chunk` can be written side by side."""
    chunk = chunk or DEFAULT_CHUNK
    # Stored chunks must divide the blocks. Small ones make it cheap to read a halo or a slice.
    edge = next((n for n in range(64, 128) if chunk % n == 0), chunk)
    return zarr.create_array(
        str(path),
        shape=shape,
        dtype=np.dtype(dtype),
        chunks=tuple(min(edge, n) for n in shape),
        compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
        dimension_names=list(AXES),
        fill_value=0,
    )


def create_image(
    path: Path,
    shape: Shape,
    dtype: DTypeLike,
    voxel_size: Triple | None,
    chunk: int | None = None,
) -> WritableArray:
    """Create an image group, and return its one level. Under labels/ it becomes a label image."""
    unit = {} if voxel_size is None else {"unit": "micrometer"}
    scale = [float(f"{edge * 1e6:.15g}") for edge in voxel_size or (1e-6,) * 3]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}
    axes = [{"name": name, "type": "space", **unit} for name in AXES]
    image: dict[str, Any] = {"multiscales": [{"axes": axes, "datasets": [level]}]}
    if path.parent.name == "labels":
        image["image-label"] = {"source": {"image": "../../"}}
        known = {entry.name for entry in path.parent.glob("*") if entry.is_dir()}
        _describe(path.parent, {"labels": sorted(known | {path.name})})
    _describe(path, image)
    return create_array(path / "0", shape, dtype, chunk)


def _describe(path: Path, metadata: dict[str, Any]) -> None:
    zarr.open_group(str(path), mode="a").attrs["ome"] = {"version": "0.5", **metadata}
