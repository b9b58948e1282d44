"""Solve for the conductivity."""

from dataclasses import dataclass
from typing import Any

from porothermal.errors import InputError
from porothermal.pipeline.settings import not_negative, one_of, positive, setting
from porothermal.pipeline.step import Run, Step
from porothermal.result import Result
from porothermal.units import AXES, parse_axes


def _axes(value: Any, name: str) -> str:
    return ",".join(AXES[axis] for axis in parse_axes(value))


def _tolerance(value: Any, name: str) -> float:
    tolerance = positive()(value, name)
    if tolerance >= 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value}.")
    return tolerance


@dataclass(frozen=True)
class Settings:
    """Conduction."""

    axis: str = setting("z", _axes, "direction of the heat flow: z, y, x or all")
    k_solid: float | None = setting(
        None, positive("conductivity"), "the solid's conductivity in W/(m K), to report k_e", "K"
    )
    k_pore: float | None = setting(
        None, not_negative("conductivity"), "conductivity of a gas in the pores in W/(m K)", "K"
    )
    k_contact: float | None = setting(
        None, not_negative(), "also solve with a two-voxel layer of this k_contact/k_s", "RATIO"
    )
    contact_conductance: float | None = setting(
        None, positive("conductance"), "also solve with this W/(m2 K) on the true contacts", "H"
    )
    fields: str = setting(
        "all", one_of("all", "temperature", "none"), "fields to store: all, temperature or none"
    )
    solver: str = setting("multigrid", one_of("multigrid", "marching"), "multigrid or marching")
    tolerance: float | None = setting(
        None, _tolerance, "relative error allowed in k_e (default: 1e-3 or better)", "ERROR"
    )

    def __post_init__(self) -> None:
        for name in ("k_pore", "contact_conductance"):
            if getattr(self, name) and self.k_solid is None:
                raise InputError(f"{name} needs k_solid beside it, such as --k-solid 54.")


def _run(run: Run, settings: Settings) -> Result:
    from porothermal.pipeline.steps.conduct_axis import AxisProblem

    if settings.contact_conductance and run.volume.voxel_size is None:
        raise InputError("contact_conductance needs the voxel size, such as --voxel-size 3.03um.")
    found, contacts = Result(), run.found.contacts.copy()
    for axis in parse_axes(settings.axis):
        problem = AxisProblem(run, settings, axis)
        on_axis, contacts[f"heat_flow_{AXES[axis]}"] = problem.estimates(store=not found.arrays)
        found = found.merged(on_axis)
    return Result(found.summary, {"contacts": contacts}, found.arrays)


STEP = Step("conduct", Settings, _run, uses_memory=True)
