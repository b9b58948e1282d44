"""Solve for the conductivity."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from porothermal import conduction, structure
from porothermal.blocks import copy_blocks
from porothermal.errors import InputError, PorothermalWarning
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
    k_pore: float | None = setting(
        None, not_negative("conductivity"), "conductivity of a gas in the pores in W/(m K)", "K"
    )
    k_contact: float | None = setting(
        None, not_negative(), "also solve with a two-voxel layer of this k_contact/k_s", "RATIO"
    )
    solver: str = setting("multigrid", one_of("multigrid", "marching"), "multigrid or marching")
    tolerance: float = setting(1e-4, positive(), "relative error allowed in k_e", "ERROR")

    def __post_init__(self) -> None:
        if self.k_pore and self.k_solid is None:
            raise InputError("k_pore needs k_solid beside it, such as --k-solid 54.")


def _run(run: Run, settings: Settings) -> Result:
    summary: dict[str, Any] = {"axes": {}, "warnings": []}
    arrays: dict[str, Array] = {}
    for axis in parse_axes(settings.axis):
        box = tuple(
            slice(*ends) for ends in run.found.summary["specimen"]["solve_bounds"][AXES[axis]]
        )
        with warnings.catch_warnings(action="ignore", category=PorothermalWarning):
            ratios, best = _solve(run, settings, axis, box)
        summary["warnings"] += best.warnings
        if not arrays:
            field = np.full(run.volume.shape, np.nan, np.float32)
            field[box] = best.temperature
            arrays["temperature"] = stored = run.workspace.kept("temperature")(
                field.shape, np.float32
            )
            copy_blocks(field, stored, run.chunk, "Storing temperatures")
        summary["axes"][AXES[axis]] = {"k_ratio": ratios}
        if settings.k_solid is not None:
            absolute = {
                key: np.multiply(ratio, settings.k_solid).tolist() for key, ratio in ratios.items()
            }
            summary["axes"][AXES[axis]]["k_eff"] = absolute
    return Result(summary, arrays=arrays)


def _solve(
    run: Run, settings: Settings, axis: int, box: tuple[slice, ...]
) -> tuple[dict[str, Any], Any]:
    from porothermal.conduction.necks import TrueNecks

    found, gas = run.found, (settings.k_pore or 0.0) / (settings.k_solid or 1.0)
    solid, labels = (
        np.asarray(found.arrays["labels/solid"][box]) != 0,
        np.asarray(found.labels[box]),
    )
    mask = (
        np.asarray(found.arrays["labels/specimen"][box]) != 0
        if "labels/specimen" in found.arrays
        else None
    )
    k = np.where(solid, np.float32(1), np.float32(gas)) if gas else solid
    necks = TrueNecks(found, structure.contact_faces(labels, chunk=run.chunk), gas)
    solve = partial(
        conduction.effective_conductivity,
        axis=axis,
        voxel_size=run.volume.voxel_size,
        mask=mask,
        solver=settings.solver,
        tolerance=settings.tolerance,
    )
    best = imaged = solve(k, temperature=True, through=necks.faces)
    if necks.corrects:
        best = solve(
            k,
            resistances=necks.resistances(),
            initial=imaged.temperature,
            temperature=True,
            through=necks.faces,
        )
    lengths = np.multiply(k.shape, run.volume.spacing)
    interval = necks.interval(
        best.k_eff,
        best.heat_flow,
        lengths.prod() / lengths[axis] ** 2 * (1.0 if mask is None else mask.mean()),
        lambda other: solve(k, resistances=other, initial=best.temperature, tolerance=5e-3).k_eff,
    )
    ratios = {"as_imaged": imaged.k_eff, "best": best.k_eff, "interval": list(interval)}
    if settings.k_contact is not None:
        layered = conduction.with_contact_layer(labels, settings.k_contact)
        ratios["contact_layer"] = solve(np.where(solid, layered, np.float32(gas))).k_eff
    return ratios, best


STEP = Step("conduct", Settings, _run)
