"""A plane heater inside the sample, and a sensor at a distance from it."""

from collections.abc import Callable, Iterator
from typing import Unpack

import numpy as np
from scipy import special

from porothermal.errors import InputError
from porothermal.thermal.core.fitting import derivative, finish, fit
from porothermal.thermal.core.problem import (
    Controls,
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
from porothermal.thermal.flash import conductivity_of
from porothermal.thermal.laplace import Complexes, switching
from porothermal.thermal.quantities import Floats, Value, choice
from porothermal.thermal.records.frames import Frames
from porothermal.thermal.records.opening import Source, as_record
from porothermal.thermal.records.record import Record, sample_times, synthetic_record

LEAD = 0.1  # the share of a planned or simulated record that comes before the pulse
_MODES = 14


def pulse_model(time: Floats, *, instant: bool = False) -> Callable[[Values], Floats]:
    """Return the sensor's temperature at these times, as a function of the parameters.

    With a "loss" among them, the sample is a square prism whose sides lose heat.
    """
    response = switching(time)
    first, second = np.triu_indices(_MODES)

    def model(values: Values) -> Floats:
        conductivity = conductivity_of(values)
        sideways, weights = np.zeros(1), np.ones(1)
        if "loss" in values:
            half = values["width"] / 2
            mu = slab_roots(0.0, values["loss"] * half / conductivity, _MODES)
            share = 2 * np.sin(mu) / (mu + np.sin(mu) * np.cos(mu))
            share[-1] /= 2  # the terms alternate
            sideways = (mu[first] ** 2 + mu[second] ** 2) / half**2
            weights = share[first] * share[second] * (1 + (first != second))

        def transfer(p: Complexes) -> Complexes:
            s: Complexes = np.sqrt(p[:, None] / values["diffusivity"] + sideways)
            return np.exp(-values["thickness"] * s) / s @ weights

        area = values["area"] if "area" in values else values["width"] ** 2
        flux = values["power"] / (2 * area)  # half of the heat goes each way
        if instant:
            rise = values["pulse"] * response(transfer, values["onset"], 0.0)
        else:
            rise = response(transfer, values["onset"], values["pulse"])
        return values["baseline"] + flux / conductivity * rise

    return model


def fit_pulse(
    record: Source,
    *,
    thickness: Value,
    density: Value,
    power: Value,
    pulse: Value,
    width: Value | None = None,
    area: Value | None = None,
    onset: Value = 0.0,
    model: str | None = None,
    **controls: Unpack[Controls],
) -> FitResult:
    """Fit diffusivity, heat capacity and conductivity to the response to a plane heat pulse.

    Parameters
    ----------
    thickness
        The distance from the heater to the sensor.
    power, pulse, onset
        The heater's whole power, how long it is on, and when it starts.
    width, area
        The side of the square sample, which the heater covers; or just the heater's area.
    model
        "heat-loss" (the default with `width`), "finite-pulse", or "ideal" for an instant pulse.
    """
    if width is None and area is None:
        raise InputError("Give the sample's width, or the heater's area.")
    usual = "finite-pulse" if width is None else "heat-loss"
    kind = choice("model", model or usual, "heat-loss", "finite-pulse", "ideal")
    if kind == "heat-loss" and width is None:
        raise InputError("The heat-loss model needs the sample's width.")
    data = as_record(record, Frames.mean).single().in_degrees()
    held = settings(
        thickness=thickness, density=density, power=power, pulse=pulse, width=width, area=area
    )
    held.append(given("onset", onset, float(np.ptp(data.time)) / 20))
    known = values_of(held)
    require_pulse(known)
    require_response(data, known["onset"])
    forward = pulse_model(data.time, instant=kind == "ideal")
    diffusivity, gain, baseline = best_shape(
        data,
        np.geomspace(0.05, 100, 21) * known["thickness"] ** 2 / (data.time[-1] - known["onset"]),
        lambda a: forward(known | {"diffusivity": a, "heat_capacity": 1.0, "baseline": 0.0}),
    )
    require_warming(data, gain)
    unknowns = [
        unknown("diffusivity", diffusivity),
        unknown("heat_capacity", 1 / gain),
        *[unknown("loss", 5.0, 10.0)] * (kind == "heat-loss"),
        unknown("baseline", baseline, float(np.nanmax(data.values) - np.nanmin(data.values))),
    ]
    derived = {
        "conductivity": conductivity_of,
        "volumetric_heat_capacity": lambda v: v["density"] * v["heat_capacity"],
    }
    advice = "Check the onset and the pulse. Late misfit means loss, or blocks that are too short."
    result = fit(Problem("pulse", data, forward, unknowns + held, derived, advice=advice), controls)
    values = result.values
    fourier = values["diffusivity"] * (data.time[-1] - values["onset"]) / values["thickness"] ** 2
    return finish(
        result,
        *_cautions(values, fourier, kind),
        estimates=_one_point(data, values),
        tables={"sensitivity": sensitivities(values, data.time[-1] - values["onset"])},
        notes=(f"The {kind} model. The record reaches a Fourier number of {fourier:.2f}.",),
    )


def require_pulse(values: Values) -> None:
    """Refuse a pulse that carries no heat."""
    if values["pulse"] == 0:
        raise InputError("pulse must be above zero: with the power, it gives the heat.")


def sensitivities(values: Values, duration: float) -> dict[str, list[float]]:
    """Return p · ∂T/∂p for each property against time, in kelvin (the paper's Fig. 3)."""
    time = np.linspace(0, duration, 101)
    model, values = pulse_model(time), {**values, "onset": 0.0, "baseline": 0.0}
    table = {"time [s]": time.tolist(), "rise [K]": model(values).tolist()}
    for name in ("diffusivity", "heat_capacity", "loss"):
        if name in values:
            slope = derivative(model, values, unknown(name, values[name]))
            table[f"{name.replace('_', ' ')} [K]"] = (values[name] * slope).tolist()
    return table


def _one_point(record: Record, values: Values) -> dict[str, dict[str, float]]:
    """Return the properties from the time and height of the maximum alone (Eqs. 2 to 4)."""
    since, width = record.time - values["onset"], values["pulse"]
    rough = since[np.argmax(smoothed(record, 0.05))]
    near = (since > 0.6 * rough) & (since < 1.7 * rough) & np.isfinite(record.values[:, 0])
    if rough <= width or since[-1] < 1.2 * rough or near.sum() < 8:
        return {}
    # The peak is nearly symmetric in the logarithm of time.
    crest = np.polynomial.Polynomial.fit(np.log(since[near]), record.values[near, 0], 4)
    top, heights = crest.linspace(2001)
    peak_time, peak = np.exp(top[heights.argmax()]), heights.max() - values["baseline"]
    if peak_time <= width or peak <= 0:
        return {}
    ratio = peak_time / width
    correction = (ratio - 1) * np.log(ratio / (ratio - 1))
    diffusivity = values["thickness"] ** 2 / (2 * peak_time * correction)
    depth = np.sqrt(diffusivity * np.array([peak_time, peak_time - width]))
    u = values["thickness"] / (2 * depth)
    steps = depth * (np.exp(-(u**2)) / np.sqrt(np.pi) - u * special.erfc(u))
    area = values["area"] if "area" in values else values["width"] ** 2
    conductivity = values["power"] / area * (steps[0] - steps[1]) / peak
    found = {
        "conductivity": conductivity,
        "diffusivity": diffusivity,
        "heat_capacity": conductivity / (diffusivity * values["density"]),
    }
    return {"one_point": {name: float(value) for name, value in found.items()}}


def _cautions(values: Values, fourier: float, kind: str) -> Iterator[str]:
    scale = values["diffusivity"] / values["thickness"] ** 2
    if fourier < 0.5 + scale * values["pulse"] / 2:
        yield "The record ends before the maximum. Record to a Fourier number of about 2."
    if kind == "ideal" and scale * values["pulse"] > 0.005:
        yield "The pulse is too long to count as instant. Use the finite-pulse model."
    reach = fourier * (2 * values["thickness"] / values.get("width", np.inf)) ** 2
    if kind != "heat-loss" and reach > 0.15:
        yield "The sides' loss reaches the sensor within this record. Use the heat-loss model."


def simulate_pulse(
    *,
    conductivity: Value = 1.6,
    density: Value = 1740.0,
    heat_capacity: Value = 800.0,
    thickness: Value = "10 mm",
    width: Value = "50 mm",
    power: Value = "20 W",
    pulse: Value = "6 s",
    loss: Value = 10.0,
    ambient: Value = "25 C",
    duration: Value | None = None,
    samples: int = 500,
    noise: Value = 0.003,
    seed: int = 0,
) -> Record:
    """Return a synthetic pulse record; by default, of sandstone up to a Fourier number of 2."""
    values = values_of(
        settings(
            conductivity=conductivity,
            density=density,
            heat_capacity=heat_capacity,
            thickness=thickness,
            width=width,
            power=power,
            pulse=pulse,
            loss=loss,
            ambient=ambient,
        )
    )
    require_pulse(values)
    diffusivity = values["conductivity"] / (values["density"] * values["heat_capacity"])
    usual = 2 * values["thickness"] ** 2 / diffusivity
    time = sample_times(usual if duration is None else duration, samples, LEAD)
    values |= {"diffusivity": diffusivity, "onset": 0.0, "baseline": values["ambient"]}
    return synthetic_record(time, pulse_model(time)(values), noise, seed)
