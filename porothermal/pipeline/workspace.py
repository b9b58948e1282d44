"""The two places where an analysis keeps its volumes."""

import uuid
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from porothermal.blocks import Allocate
from porothermal.io.ome_writer import create_array, create_image
from porothermal.units import Triple

VOLUMES = "volumes.zarr"
SCRATCH = "scratch"


class InMemory:
    """Volumes as NumPy arrays."""

    def kept(self, name: str) -> Allocate:
        """Return the maker of the volume that the result holds under `name`."""
        return np.zeros

    def scratch(self) -> Allocate:
        """Return a maker of temporary volumes."""
        return np.zeros


@dataclass(frozen=True)
class OnDisk:
    """Volumes as zarr arrays under `folder`."""

    folder: Path
    voxel_size: Triple | None
    chunk: int | None

    def kept(self, name: str) -> Allocate:
        """Return the maker of the volume that the result holds under `name`."""
        path = image_path(self.folder, name)
        return lambda shape, dtype: create_image(path, shape, dtype, self.voxel_size, self.chunk)

    def scratch(self) -> Allocate:
        """Return a maker of temporary volumes."""
        root = self.folder / SCRATCH
        return lambda shape, dtype: create_array(root / uuid.uuid4().hex, shape, dtype, self.chunk)


def image_path(folder: Path, name: str) -> Path:
    """Return where a result's volume lies. The scan is the store's root image."""
    return folder / VOLUMES / ("" if name == "grey" else name)
