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
    labels, size = run.found.labels, run.volume.voxel_size
    mask = run.found.arrays.get("labels/specimen")
    bounds = run.found.summary["specimen"]["bounds"]
    found = structure.measure_structure(labels, size, chunk=run.chunk)
    census = structure.take_census(labels, size, mask=mask, bounds=bounds, chunk=run.chunk)

    counted = census.particles.set_index("id")
    particles, contacts = found.particles.copy(), found.contacts.copy()
    whole = counted.index[~counted.pop("on_border")]
    particles["on_border"] = ~particles["id"].isin(whole)
    particles = particles.join(counted, on="id")
    if mask is not None:
        # Only a whole particle vouches for a contact that the specimen's edge may have cut.
        contacts["on_border"] |= ~(contacts["id_a"].isin(whole) | contacts["id_b"].isin(whole))
    summary = {
        "particles": {"count": len(particles)},
        "contacts": {"count": len(contacts)},
        "axes": {name: {"n_a": census.n_a[a], "n_l": census.n_l[a]} for a, name in enumerate(AXES)},
    }
    tables = {"particles": particles, "contacts": contacts}
    return Result(summary, tables | {"slices": census.slices, "lines": census.lines})


STEP = Step("measure", Settings, _run)
