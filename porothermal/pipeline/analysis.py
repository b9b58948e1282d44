"""From a scan to its conductivity."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from porothermal import __version__, io, progress, view
from porothermal.blocks import copy_blocks, split
from porothermal.pipeline import store
from porothermal.pipeline.budget import memory_budget
from porothermal.pipeline.sequence import STEPS
from porothermal.pipeline.settings import parse_settings
from porothermal.pipeline.step import Run, Workspace
from porothermal.pipeline.workspace import InMemory, OnDisk
from porothermal.result import Result
from porothermal.volume import Volume, VoxelSize, edges_of

_NO_VOXEL_SIZE = (
    "The voxel size is unknown, so lengths are in voxels. Give it with --voxel-size, "
    "such as 3.03um. k_e/k_s does not depend on it."
)


def analyze(
    volume: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    voxel_size: VoxelSize = None,
    chunk: int | None = None,
    memory: str | float | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Result:
    """Find the particles and contacts of a scan, and its conductivity.

    Parameters
    ----------
    volume
        A `Volume`, a 3D array or a path: grey values, a binary image, or particle labels.
    out
        The folder for the result. Without it, everything stays in memory.
    voxel_size
        Metres, or text such as "3.03 um". It overrides the volume's.
    chunk
        Edge of the blocks in voxels. It changes time and memory, never the result.
    memory
        The budget, in bytes or as text such as "4 GiB".
    overwrite
        Whether a result in `out` may be replaced.
    **settings
        The flags of `porothermal analyze --help`, such as ``axis="all"`` or ``k_solid=54``.
    """
    chosen = parse_settings([step.settings for step in STEPS], settings)
    scan = _as_volume(volume, voxel_size)
    split(scan.shape, chunk)
    budget = memory_budget(memory)
    if out is None:
        return _run_steps(scan, InMemory(), chunk, budget, chosen)
    with store.staged(Path(out).expanduser(), overwrite) as folder:
        workspace = OnDisk(folder, scan.voxel_size, chunk)
        grey = workspace.kept("grey")(scan.shape, scan.dtype)
        copy_blocks(scan, grey, chunk, "Reading the scan")
        result = _run_steps(dataclasses.replace(scan, data=grey), workspace, chunk, budget, chosen)
        with progress.task("Writing the report"):
            view.write_report(result, folder / "report.html")
        store.write_figures(result, folder)
    return store.load(out)


def _as_volume(volume: Any, voxel_size: VoxelSize) -> Volume:
    if isinstance(volume, str | os.PathLike):
        return io.open_volume(volume, voxel_size=voxel_size)
    scan = volume if isinstance(volume, Volume) else Volume(volume)
    if voxel_size is None:
        return scan
    size = edges_of(scan, voxel_size)
    return dataclasses.replace(scan, voxel_size=size, voxel_size_source="given")


def _run_steps(
    scan: Volume, workspace: Workspace, chunk: int | None, memory: int, chosen: list[Any]
) -> Result:
    summary = {
        "format_version": store.FORMAT_VERSION,
        "version": __version__,
        "name": scan.name,
        "shape": list(scan.shape),
        "voxel_size": None if scan.voxel_size is None else list(scan.voxel_size),
        "voxel_size_source": scan.voxel_size_source,
        "settings": {k: v for part in chosen for k, v in dataclasses.asdict(part).items()},
        "warnings": [*scan.warnings, *([] if scan.voxel_size else [_NO_VOXEL_SIZE])],
    }
    found = Result(summary, arrays={"grey": scan.data})
    if scan.mask is not None:
        mask = workspace.kept("labels/specimen")(scan.shape, "uint8")
        copy_blocks(scan.mask, mask, chunk, "Reading the mask")
        found = found.merged(Result(arrays={"labels/specimen": mask}))
    for step, settings in zip(STEPS, chosen, strict=True):
        found = found.merged(step.run(Run(scan, found, workspace, chunk, memory), settings))
    return found
