"""Write OME-Zarr 0.5: an image's description, and its coarser levels."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from porothermal.blocks import Block, run_blocks, split
from porothermal.io.safety import write_whole
from porothermal.io.stored import StoredArray
from porothermal.units import AXES, Triple
from porothermal.volume import Array, Shape, WritableArray


def create_image(
    path: Path,
    shape: Shape,
    dtype: DTypeLike,
    voxel_size: Triple | None,
    chunk: int | None = None,
) -> WritableArray:
    """Create an image with one level, and return that."""
    level = StoredArray.create(path / "0", shape, dtype, chunk)
    describe_image(path, 1, voxel_size, averaged=True)
    return level


def describe_image(path: Path, levels: int, voxel_size: Triple | None, *, averaged: bool) -> None:
    """Make the folder of the arrays 0, 1, ... an image. Under labels/ it is a label image."""
    unit = {} if voxel_size is None else {"unit": "micrometer"}
    edges = [float(f"{edge * 1e6:.15g}") for edge in voxel_size or (1e-6,) * 3]
    datasets = []
    for n in range(levels):
        steps = [{"type": "scale", "scale": [edge * 2**n for edge in edges]}]
        if averaged and n:
            shift = [edge * (2**n - 1) / 2 for edge in edges]
            steps.append({"type": "translation", "translation": shift})
        datasets.append({"path": str(n), "coordinateTransformations": steps})
    axes = [{"name": name, "type": "space", **unit} for name in AXES]
    pyramid = {"axes": axes, "datasets": datasets, "type": "mean" if averaged else "nearest"}
    image: dict[str, Any] = {"multiscales": [pyramid]}
    if path.parent.name == "labels":
        image["image-label"] = {"source": {"image": "../../"}}
    describe_group(path, image)


def describe_group(path: Path, ome: dict[str, Any] | None = None) -> None:
    """Make a folder a zarr group, with this OME metadata."""
    attributes = {"ome": {"version": "0.5", **ome}} if ome else {}
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    write_whole(path / "zarr.json", json.dumps(group, indent=2))


def level_count(shape: Shape, coarsest: int) -> int:
    """Return the levels that it takes until no edge is longer than `coarsest`."""
    return 1 + ((max(shape) - 1) // coarsest).bit_length()


def write_coarser(fine: Array, path: Path, *, averaged: bool) -> StoredArray:
    """Write the level above `fine`: the means of 2 x 2 x 2 voxels, or the first of them."""
    shape = tuple(-(-n // 2) for n in fine.shape)
    coarse = StoredArray.create(path, shape, fine.dtype)
    run_blocks(partial(_halve, fine, coarse, averaged), split(shape, 64), "Coarser levels")
    return coarse


def _halve(fine: Array, coarse: WritableArray, averaged: bool, block: Block) -> None:
    values = np.asarray(fine[tuple(slice(2 * part.start, 2 * part.stop) for part in block.region)])
    if averaged:
        values = np.pad(values, [(0, n % 2) for n in values.shape], mode="edge")
    coarse[block.region] = binned(values, 2, averaged=averaged)


def binned(values: NDArray[Any], factor: int, *, averaged: bool) -> NDArray[Any]:
    """Return the mean, or the first voxel, of each cube of `factor` voxels, in the same type."""
    if not averaged or factor == 1:
        return values[::factor, ::factor, ::factor]
    total: Any = values
    for axis in range(3):
        parts = [total[(slice(None),) * axis + (slice(n, None, factor),)] for n in range(factor)]
        total = sum(parts[1:], parts[0].astype(np.float64))
    mean = total / factor**3
    return (mean if values.dtype.kind == "f" else np.rint(mean)).astype(values.dtype)
