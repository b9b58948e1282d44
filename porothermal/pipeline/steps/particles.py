"""Split the solid into particles."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from porothermal import progress, segmentation
from porothermal.blocks import Block, map_blocks, split
from porothermal.errors import InputError
from porothermal.pipeline.settings import not_negative, one_of, setting
from porothermal.pipeline.step import Run, Step
from porothermal.pipeline.steps.specimen import file_name, open_beside
from porothermal.result import Result
from porothermal.units import format_bytes
from porothermal.volume import Array, WritableArray

_GROWTH = 3  # voxels by which given labels spread into solid that they leave out
_MOST_UNLABELLED = 0.2


@dataclass(frozen=True)
class Settings:
    """Particles."""

    segmenter: str = setting(
        "watershed",
        one_of("watershed", "snow"),
        "watershed, or PoreSpy's snow, which holds the volume whole",
        "NAME",
    )
    labels: str | None = setting(
        None, file_name, "particle labels that were made elsewhere for this scan", "FILE"
    )
    depth: float = setting(
        0.1,
        not_negative(),
        "a neck splits two particles if it is narrower than the smaller one by this share",
        "SHARE",
    )


def _run(run: Run, settings: Settings) -> Result:
    if settings.labels is not None and settings.segmenter != "watershed":
        raise InputError("Give either labels or a segmenter, not both.")
    if settings.labels is not None:
        return _adopt(run, open_beside(run.volume, settings.labels, "label volume"))
    if settings.segmenter == "snow":
        return _adopt(run, _snow(run))
    if run.found.summary["kind"] == "labels":
        return _adopt(run, run.volume)
    labels = segmentation.segment_particles(
        run.found.arrays["labels/solid"],
        voxel_size=run.volume.voxel_size,
        depth=settings.depth,
        chunk=run.chunk,
        allocate=run.workspace.kept("labels/particles"),
        scratch=run.workspace.scratch(),
    )
    return Result(arrays={"labels/particles": labels})


def _snow(run: Run) -> Array:
    from porothermal.segmentation.snow import BYTES_PER_VOXEL, segment_snow

    if (needed := BYTES_PER_VOXEL * math.prod(run.volume.shape)) > run.memory:
        raise InputError(
            f"SNOW needs about {format_bytes(needed)} for this scan, but the memory budget is "
            f"{format_bytes(run.memory)}. The default watershed works block by block."
        )
    with progress.task("Finding grains with SNOW"):
        return segment_snow(run.found.arrays["labels/solid"], voxel_size=run.volume.voxel_size)


def _adopt(run: Run, given: Array) -> Result:
    """Take over labels from elsewhere, within this analysis's solid."""
    solid, shape = run.found.arrays["labels/solid"], run.volume.shape
    wide = not np.can_cast(given.dtype, np.int32)
    labels = run.workspace.kept("labels/particles")(shape, np.int64 if wide else np.int32)
    work = partial(_copy_labels, given, solid, labels)
    counts = np.array(list(map_blocks(work, split(shape, run.chunk), "Reading labels")))
    missed, warnings = counts[:, 0].sum() / max(counts[:, 1].sum(), 1), []
    if missed > _MOST_UNLABELLED:
        raise InputError(
            f"The labels miss {missed:.0%} of the solid. They must belong to this scan, in the "
            "same orientation, with 0 in the pores."
        )
    if missed > 0.01:
        warnings.append(f"{missed:.0%} of the solid has no label, and is in no particle.")
    return Result({"warnings": warnings}, arrays={"labels/particles": labels})


def _copy_labels(
    given: Array, solid: Array, labels: WritableArray, block: Block
) -> tuple[int, int]:
    """Write one block. Return how many of its solid voxels have no label, and how many it has."""
    from scipy import ndimage

    values, inside = block.read(given), block.read(solid) != 0
    if values.dtype.kind == "f" and not np.array_equal(values, np.rint(values)):
        raise InputError("Labels must be whole numbers, but this volume holds fractions.")
    if (inside & (values == 0)).any():
        # Other programs part their particles by a line of zeros, which would hide every contact.
        outer = block.grown(_GROWTH)
        values, around = outer.read(given).astype(labels.dtype), outer.read(solid) != 0
        for _ in range(_GROWTH):
            values *= around
            beside = ndimage.grey_dilation(
                values, footprint=ndimage.generate_binary_structure(3, 1)
            )
            values = np.where(values == 0, beside, values)
        values = values[block.within(outer)]
    labels[block.region] = np.where(inside, values, 0).astype(labels.dtype)
    return int((inside & (values == 0)).sum()), int(inside.sum())


STEP = Step("particles", Settings, _run)
