"""Split the solid into particles."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from porothermal import segmentation
from porothermal.blocks import Block, run_blocks, split
from porothermal.errors import InputError
from porothermal.pipeline.settings import not_negative, setting
from porothermal.pipeline.step import Run, Step
from porothermal.result import Result
from porothermal.volume import Array, WritableArray


@dataclass(frozen=True)
class Settings:
    """Particles."""

    depth: float = setting(
        0.1,
        not_negative(),
        "a neck splits two particles if it is narrower than the smaller one by this share",
        "SHARE",
    )


def _run(run: Run, settings: Settings) -> Result:
    solid, allocate = run.found.arrays["labels/solid"], run.workspace.kept("labels/particles")
    if run.found.summary["kind"] == "labels":
        wide = not np.can_cast(run.volume.dtype, np.int32)
        labels = allocate(run.volume.shape, np.int64 if wide else np.int32)
        work = partial(_copy_labels, run.volume, solid, labels)
        run_blocks(work, split(run.volume.shape, run.chunk), "Reading labels")
    else:
        labels = segmentation.segment_particles(
            solid,
            voxel_size=run.volume.voxel_size,
            depth=settings.depth,
            chunk=run.chunk,
            allocate=allocate,
            scratch=run.workspace.scratch(),
        )
    return Result(arrays={"labels/particles": labels})


def _copy_labels(given: Array, solid: Array, labels: WritableArray, block: Block) -> None:
    values = block.read(given)
    if values.dtype.kind == "f" and not np.array_equal(values, np.rint(values)):
        raise InputError("Labels must be whole numbers, but this volume holds fractions.")
    labels[block.region] = np.where(block.read(solid), values, 0).astype(labels.dtype)


STEP = Step("particles", Settings, _run)
