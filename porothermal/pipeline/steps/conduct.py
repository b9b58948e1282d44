"""Solve for the conductivity."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from porothermal import conduction
from porothermal.blocks import copy_blocks
from porothermal.errors import PorothermalWarning
from porothermal.pipeline.settings import not_negative, one_of, positive, setting
from porothermal.pipeline.step import Run, Step
from porothermal.result import Result
from porothermal.units import AXES, parse_axes
from porothermal.volume import Array


def _axes(value: Any, name: str) -> str:
    return ",".join(AXES[axis] for axis in parse_axes(value))


@dataclass(frozen=True)
class Settings:
    """Conduction."""

    axis: str = setting("z", _axes, "direction of the heat flow: z, y, x or all")
    k_solid: float | None = setting(
        None, positive("conductivity"), "the solid's conductivity in W/(m K), to report k_e", "K"
    )
    k_contact: float | None = setting(
        None, not_negative(), "also solve with a two-voxel layer of this k_contact/k_s", "RATIO"
    )
    solver: str = setting("multigrid", one_of("multigrid", "marching"), "multigrid or marching")
    tolerance: float = setting(1e-4, positive(), "relative error allowed in k_e", "ERROR")


def _run(run: Run, settings: Settings) -> Result:
    materials = {"as_imaged": np.asarray(run.found.arrays["labels/solid"][:, :, :]) != 0}
    if settings.k_contact is not None:
        layered: Any = conduction.with_contact_layer(run.found.labels, settings.k_contact)
        materials["contact_layer"] = layered
    summary: dict[str, Any] = {"axes": {}, "warnings": []}
    arrays: dict[str, Array] = {}
    for axis in parse_axes(settings.axis):
        ratios = {}
        for estimate, k in materials.items():
            with warnings.catch_warnings(action="ignore", category=PorothermalWarning):
                solution = conduction.effective_conductivity(
                    k,
                    axis,
                    voxel_size=run.volume.voxel_size,
                    solver=settings.solver,
                    tolerance=settings.tolerance,
                    temperature=not arrays,
                )
            ratios[estimate] = solution.k_eff
            summary["warnings"] += solution.warnings
            if solution.temperature is not None:
                stored = run.workspace.kept("temperature")(k.shape, np.float32)
                copy_blocks(solution.temperature, stored, run.chunk, "Storing temperatures")
                arrays["temperature"] = stored
        summary["axes"][AXES[axis]] = {"k_ratio": ratios}
        if settings.k_solid is not None:
            absolute = {estimate: ratio * settings.k_solid for estimate, ratio in ratios.items()}
            summary["axes"][AXES[axis]]["k_eff"] = absolute
    return Result(summary, arrays=arrays)


STEP = Step("conduct", Settings, _run)
