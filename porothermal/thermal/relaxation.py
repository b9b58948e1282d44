"""Photothermal relaxation (Ferro): a slab under steady light, which warms and cools again."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Unpack, cast

import numpy as np
from scipy import special

from porothermal.errors import InputError
from porothermal.thermal.core.fitting import finish, fit
from porothermal.thermal.core.problem import (
    Controls,
    Parameter,
    Problem,
    Values,
    given,
    settings,
    unknown,
    values_of,
)
from porothermal.thermal.core.result import FitResult
from porothermal.thermal.core.starting import (
    best_shape,
    require_response,
    require_warming,
    smoothed,
)
from porothermal.thermal.eigenvalues import slab_roots
from porothermal.thermal.quantities import Floats, Value, choice, flag, listed
from porothermal.thermal.records.frames import Frames
from porothermal.thermal.records.opening import Source, as_record
from porothermal.thermal.records.record import Record, sample_times, synthetic_record

_LUMPED_BIOT = 0.1
_EARLY = 0.005  # up to this Fourier number the rear face has felt nothing
_TERMS = 26


def _losses(values: Values) -> tuple[float, float]:
    return values["loss"], values["loss"] * values["rear_loss_ratio"]


def _capacity(values: Values) -> float:
    return values["density"] * values["heat_capacity"]


def _time_constant(values: Values) -> float:
    return _capacity(values) * values["thickness"] / sum(_losses(values))


def _biot(values: Values) -> float:
    return max(_losses(values)) * values["thickness"] / values["conductivity"]


def _lumped_step(values: Values, since: Floats, depths: Floats) -> Floats:
    rise = -np.expm1(-since / _time_constant(values)) / sum(_losses(values))
    return np.outer(rise, np.ones(len(depths)))


def _series_step(values: Values, since: Floats, depths: Floats) -> Floats:
    """Return the rise per unit flux (Eq. 14, with the norm for unequal losses)."""
    resistance = values["thickness"] / values["conductivity"]
    front, rear = (max(loss * resistance, 1e-12) for loss in _losses(values))
    fourier = since[:, None] / (resistance * _capacity(values) * values["thickness"])
    mu = slab_roots(front, rear, _TERMS)
    norm = ((mu**2 + front**2) * (1 + rear / (mu**2 + rear**2)) + front) / 2
    phase = np.outer(mu, depths)
    shapes = (np.cos(phase) + front * np.sin(phase) / mu[:, None]) / norm[:, None]
    final = (1 + rear * (1 - depths)) / (front + rear + front * rear)
    rise = final - np.exp(-fourier * mu[:3] ** 2) @ shapes[:3]
    young = (fourier[:, 0] > _EARLY) & (fourier[:, 0] < 0.4)  # later, the other terms are gone
    rise[young] -= np.exp(-fourier[young] * mu[3:] ** 2) @ shapes[3:]
    early = fourier[:, 0] <= _EARLY
    rise[early] = (1 - special.erfcx(front * np.sqrt(fourier[early]))) / front * (depths == 0)
    return resistance * rise


def relaxation_model(time: Floats, depths: Floats, decay: bool) -> Callable[[Values], Floats]:
    """Return the faces' temperatures: by the series, or lumped if there is no conductivity."""

    def model(values: Values) -> Floats:
        step = _series_step if "conductivity" in values else _lumped_step
        since = time - values["onset"]
        lit, dark = since, since - values.get("heating", np.inf)
        if decay:
            lit, dark = np.full(len(time), np.inf), since
        both = step(values, np.concatenate([lit, dark]).clip(0), depths)
        rise = both[: len(time)] - both[len(time) :]
        return values["baseline"] + values["heat_flux"] * rise

    return model


def fit_relaxation(
    record: Source,
    *,
    thickness: Value,
    density: Value,
    heat_flux: Value | None = None,
    loss: Value | None = None,
    rear_loss_ratio: Value | None = None,
    heating: Value | None = None,
    decay: bool = False,
    onset: Value = 0.0,
    faces: str | Sequence[str] = "rear",
    model: str = "auto",
    **controls: Unpack[Controls],
) -> FitResult:
    """Fit the heat capacity, and the conductivity if the record shows it, to a relaxation.

    Parameters
    ----------
    heat_flux, loss
        The absorbed flux, or the front face's loss coefficient. One is needed; the other is fitted.
    rear_loss_ratio
        The rear's loss over the front's. It is 1, or fitted when both faces are recorded.
    heating, onset
        How long the light is on (by default, to the end), and when it starts.
    decay
        The record is only the cooling from the stationary state; the light goes off at `onset`.
    faces
        What the columns show: "rear", "front", or both in their order.
    model
        "series", "lumped", or "auto": the series if it determines the conductivity.
    """
    kind = choice("model", model, "auto", "series", "lumped")
    if heat_flux is None and loss is None:
        raise InputError(
            "Give the absorbed heat_flux or the loss: a record fixes only their ratio."
        )
    depths = _depths(faces, decay, heating)
    data = as_record(record, Frames.mean)
    data = (data.single() if len(depths) == 1 else data.ready()).in_degrees()
    if len(data.names) != len(depths):
        raise InputError(
            f"{data.source} has {len(data.names)} sensors, but faces names {len(depths)}."
        )
    held = settings(
        thickness=thickness, density=density, heat_flux=heat_flux, loss=loss, heating=heating
    )
    held.append(given("onset", onset, float(np.ptp(data.time)) / 20))
    if rear_loss_ratio is None and len(depths) == 2:
        held.append(unknown("rear_loss_ratio", 1.0, 1.0))
    else:
        held.append(
            given("rear_loss_ratio", 1.0 if rear_loss_ratio is None else rear_loss_ratio, 1.0)
        )
    require_response(data, values_of(held)["onset"])
    if heating is None and not decay:
        curve = smoothed(data, 0.05)
        if curve.max() - curve[-1] > 0.3 * np.ptp(curve):
            raise InputError(
                f"{data.source} falls again. Give the light's --heating time, or --decay."
            )
    forward = relaxation_model(data.time, depths, decay)
    conductivity, *unknowns = _starts(data, forward, values_of(held))
    derived: dict[str, Callable[[Values], float]] = {
        "volumetric_heat_capacity": _capacity,
        "time_constant": _time_constant,
        "rear_loss": lambda v: _losses(v)[1],
    }
    gradients = {"diffusivity": lambda v: v["conductivity"] / _capacity(v), "biot": _biot}
    advice = "Check the onset and the heating time, and keep the rise small enough to be linear."
    parameters = [*unknowns, *held]
    result = series = fit(
        Problem(
            "relaxation",
            data,
            forward,
            [conductivity, *parameters],
            gradients | derived,
            advice=advice,
        ),
        controls,
    )
    seen = series["conductivity"].stderr_fit < 0.5 * series["conductivity"].value
    biot = series["biot"]
    allowed = biot.value + 2 * biot.stderr_fit < _LUMPED_BIOT or biot.value < 0.01
    if kind == "lumped" or (kind == "auto" and allowed and not seen):
        lumped = Problem("relaxation", data, forward, parameters, derived, advice=advice)
        result = fit(lumped, _without_conductivity(controls))
    verdict = (
        "below 0.1, which allows the lumped model"
        if allowed
        else "not below 0.1, so only the series holds"
    )
    size = biot.quote() if np.isfinite(biot.stderr) else f"about {biot.value:.1g}"
    statement = f"The Biot number is {size}: {verdict}."
    cautions = [] if allowed or result is series else [f"{statement} The lumped result is biased."]
    if kind == "auto" and result is not series:
        cautions.append("The record cannot determine the conductivity: the sample is isothermal.")
        result = _no_surer_than(series, result)
    used = "the series" if result is series else "the lumped model"
    return finish(result, *cautions, notes=(f"{statement} This fit uses {used}.",))


def _depths(faces: str | Sequence[str], decay: bool, heating: Value | None) -> Floats:
    if flag("decay", decay) and heating is not None:
        raise InputError("A decay starts from the stationary state, so it has no heating time.")
    names = [choice("faces", str(face), "front", "rear") for face in listed(faces)]
    if not names or len(set(names)) < len(names):
        raise InputError("faces must name the front, the rear, or each once.")
    return np.array([float(name == "rear") for name in names])


def _starts(record: Record, model: Callable[[Values], Floats], known: Values) -> list[Parameter]:
    """Return the unknowns, the conductivity first, from a search over two of them."""
    area_capacity = known["density"] * known["thickness"] / (1 + known["rear_loss_ratio"])

    def shape(time_constant: float, biot: float) -> Floats:
        unit = {"loss": 1.0, "heat_flux": 1.0, "baseline": 0.0}
        sample = {
            "heat_capacity": time_constant / area_capacity,
            "conductivity": known["thickness"] / biot,
        }
        return model({**known, **unit, **sample})

    spans = np.geomspace(0.01, 10, 13) * np.ptp(record.time)
    time_constant, biot = 1.0, 0.03
    for _ in range(2):
        time_constant, _, _ = best_shape(record, spans, lambda t, b=biot: shape(t, b))  # type: ignore[misc]
        spans = time_constant * np.geomspace(0.5, 2, 9)
        biots = np.geomspace(0.003, 3, 7)
        biot, gain, baseline = best_shape(record, biots, lambda b, t=time_constant: shape(t, b))  # type: ignore[misc]
    require_warming(record, gain)
    loss = known["loss"] if "loss" in known else known["heat_flux"] / gain
    if not loss:
        raise InputError("loss must be above zero: without it the sample never relaxes.")
    starts = [
        # The cap keeps the search finite where the record shows no gradient at all.
        Parameter(
            "conductivity",
            loss * known["thickness"] / biot,
            True,
            None,
            0.0,
            loss * known["thickness"] / 1e-5,
        ),
        unknown("heat_capacity", loss * time_constant / area_capacity),
        unknown("loss", loss),
        unknown("heat_flux", gain * loss),
        unknown("baseline", baseline, gain),
    ]
    return [parameter for parameter in starts if parameter.name not in known]


def _no_surer_than(series: FitResult, lumped: FitResult) -> FitResult:
    """Widen the lumped errors, since a gradient too small to be seen may still shift the values."""
    widened = {}
    for name, own in lumped.parameters.items():
        doubt = math.hypot(series[name].stderr_fit, series[name].value - own.value)
        stderr_fit = max(own.stderr_fit, doubt) if math.isfinite(doubt) else own.stderr_fit
        total = math.hypot(stderr_fit, *(line.stderr for line in own.budget))
        widened[name] = replace(own, stderr=total, stderr_fit=stderr_fit)
    return replace(lumped, parameters=widened)


def _without_conductivity(controls: Controls) -> Controls:
    kept = {
        key: {n: v for n, v in entry.items() if n != "conductivity"}
        if isinstance(entry, Mapping)
        else entry
        for key, entry in controls.items()
    }
    return cast(Controls, kept)


def simulate_relaxation(
    *,
    conductivity: Value = 0.2,
    density: Value = 1190.0,
    heat_capacity: Value = 1450.0,
    thickness: Value = "3 mm",
    heat_flux: Value = 200.0,
    loss: Value = 10.0,
    rear_loss_ratio: Value = 1.0,
    heating: Value | None = "900 s",
    decay: bool = False,
    faces: str | Sequence[str] = "rear",
    ambient: Value = "25 C",
    duration: Value = "1800 s",
    samples: int = 1000,
    noise: Value = 0.02,
    seed: int = 0,
) -> Record:
    """Return a synthetic relaxation by the series; by default, of a 3 mm plastic sheet."""
    heating = None if flag("decay", decay) else heating
    values = values_of(
        settings(
            conductivity=conductivity,
            density=density,
            heat_capacity=heat_capacity,
            thickness=thickness,
            heat_flux=heat_flux,
            loss=loss,
            rear_loss_ratio=rear_loss_ratio,
            heating=heating,
            ambient=ambient,
        )
    )
    if not values["loss"]:
        raise InputError("loss must be above zero: without it the sample never relaxes.")
    time = sample_times(duration, samples, lead=0.05)
    model = relaxation_model(time, _depths(faces, decay, heating), decay)
    faces_seen = model(values | {"onset": 0.0, "baseline": values["ambient"]})
    return synthetic_record(time, faces_seen, noise, seed)
