"""Read a scan once from front to back, which is the only cheap way for slices and archives."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from porothermal import progress
from porothermal.blocks import thread_count
from porothermal.volume import Array, WritableArray

_MAX_BAND = 2**30


def stored_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the type in which voxels are stored. Viewers cannot show booleans."""
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype.newbyteorder("=")


def transfer(source: Array, target: WritableArray | None, memory: int, description: str) -> str:
    """Copy `source` in slabs, and return a digest of its voxels that no file format changes.

    A slab that does not fit in an eighth of `memory` is read in several bands of rows.
    """
    (nz, ny, nx), dtype = source.shape, stored_type(np.dtype(source.dtype))
    depth, rows, columns = getattr(target, "chunks", (64, 64, nx))
    rows *= max(1, min(memory // 8, _MAX_BAND) // (depth * rows * nx * dtype.itemsize))
    whole = hashlib.sha256(f"{nz} {ny} {nx} {dtype.name}".encode())
    with progress.task(description) as update, ThreadPoolExecutor(thread_count()) as pool:
        for z in range(0, nz, depth):
            slices = [hashlib.sha256() for _ in range(z, min(z + depth, nz))]
            for y in range(0, ny, rows):
                band = slice(z, z + len(slices)), slice(y, min(y + rows, ny))
                values = np.ascontiguousarray(source[(*band, slice(0, nx))], dtype)
                jobs = [pool.submit(d.update, v) for d, v in zip(slices, values, strict=True)]
                for part in (slice(x, x + columns) for x in range(0, nx, columns)):
                    if target is not None:
                        jobs.append(
                            pool.submit(target.__setitem__, (*band, part), values[..., part])
                        )
                for job in jobs:
                    job.result()
                del values
            whole.update(b"".join(digest.digest() for digest in slices))
            update((z + len(slices)) / nz)
    return f"sha256:{whole.hexdigest()}"
