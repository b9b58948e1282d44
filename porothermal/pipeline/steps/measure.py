"""Measure the particles and their contacts as the image shows them."""

from dataclasses import dataclass

from porothermal import structure
from porothermal.pipeline.step import Run, Step
from porothermal.result import Result
from porothermal.units import AXES


@dataclass(frozen=True)
class Settings:
    """Measurement."""


def _run(run: Run, settings: Settings) -> Result:
    found = structure.measure_structure(run.found.labels, run.volume.voxel_size, chunk=run.chunk)
    summary = {
        "particles": {"count": len(found.particles)},
        "contacts": {"count": len(found.contacts)},
        "axes": {name: {"n_a": found.n_a(a), "n_l": found.n_l(a)} for a, name in enumerate(AXES)},
    }
    return Result(summary, {"particles": found.particles, "contacts": found.contacts})


STEP = Step("measure", Settings, _run)
