"""Temperatures against time, at one or more sensors."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from porothermal.errors import InputError
from porothermal.thermal.quantities import ZERO_CELSIUS, Floats, Value, count, setting
from porothermal.thermal.records.series import Range, TimeSeries, within

MAX_TIMES = 200_000
MAX_VALUES = 5_000_000


@dataclass(frozen=True, eq=False)
class Record(TimeSeries):
    """A temperature record.

    Attributes
    ----------
    time : array
        Seconds, increasing.
    values : array
        (time, sensor), with NaN where a reading is missing.
    positions : array, optional
        Each sensor's position or radius in metres.
    unit : str
        "K", another signal's unit, or empty where the file did not say.
    weights : array, optional
        One over each sensor's relative noise.
    """

    time: Floats
    values: Floats
    positions: Floats | None = None
    unit: str = ""
    names: tuple[str, ...] = ()
    weights: Floats | None = None
    pixel_size: float | None = None
    source: str = "The record"
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        try:
            for name in ("time", "values", "positions", "weights"):
                if (array := getattr(self, name)) is not None:
                    object.__setattr__(self, name, np.asarray(array, float))
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.source}: {name} must be an array of numbers.") from error
        if self.values.ndim == 1:
            object.__setattr__(self, "values", self.values[:, None])
        if (
            self.values.ndim != 2
            or self.time.shape != self.values.shape[:1]
            or not self.values.size
        ):
            raise InputError(
                f"{self.source} needs one row of values for each time, but has values of shape "
                f"{self.values.shape} and {self.time.size} times."
            )
        if not np.isfinite(self.time).all() or (np.diff(self.time) <= 0).any():
            raise InputError(f"{self.source}: the times must be finite and increase.")
        if np.isinf(self.values).any():
            raise InputError(f"{self.source} holds infinite values. Mark missing ones with NaN.")
        sensors = self.values.shape[1]
        for name in ("positions", "weights"):
            array = getattr(self, name)
            if array is not None and (array.shape != (sensors,) or not np.isfinite(array).all()):
                raise InputError(
                    f"{self.source} has {sensors} sensors, and needs as many finite {name}, "
                    f"not {array.size}. Choose columns with --sensors."
                )
        if len(self.names) != sensors:
            names = [f"sensor {n + 1}" for n in range(sensors)]
            if self.positions is not None:
                names = [f"{x * 1e3:.10g} mm" for x in self.positions]
            object.__setattr__(self, "names", tuple(names))

    def __repr__(self) -> str:
        times, sensors = self.values.shape
        return f"<Record: {times} times over {np.ptp(self.time):g} s, {sensors} sensors>"

    def select(self, sensors: Sequence[int] | np.ndarray) -> Self:
        """Return the record of the sensors with these indices, in this order."""
        chosen = np.asarray(sensors, int)
        return replace(
            self,
            values=self.values[:, chosen],
            names=tuple(self.names[index] for index in chosen),
            positions=None if self.positions is None else self.positions[chosen],
            weights=None if self.weights is None else self.weights[chosen],
        )

    def between(self, position_range: Range) -> Self:
        """Return the sensors within a range such as "10mm:90mm"."""
        inside = within(self.require_positions(), position_range, "length", "position_range")
        return self.select(np.flatnonzero(inside))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the record as a CSV table that `read_record` reads."""
        import pandas as pd

        from porothermal.io.csv_writer import write_csv

        if Path(path).exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or overwrite it.")
        names = self.names if self.positions is None else replace(self, names=()).names
        prefix = "" if self.positions is None else "T at "
        headings = [f"{prefix}{n} [{self.unit}]" if self.unit else prefix + n for n in names]
        table = np.column_stack([self.time, self.values])
        write_csv(pd.DataFrame(table, columns=["t [s]", *headings]), path)

    def warn(self, warning: str) -> Self:
        """Return the record with one more warning, which every fit of it will carry."""
        return replace(self, warnings=(*self.warnings, warning))

    def require_positions(self) -> Floats:
        """Return the positions, or say how to give them."""
        if self.positions is None:
            raise InputError(
                f"{self.source} does not say where its sensors are. Head the columns like "
                '"12.5 mm", or give --positions (and --sensors), or --pixel-size for frames.'
            )
        return self.positions

    def ready(self, least_times: int = 8) -> Self:
        """Return the record without dead sensors, and refuse one too short or too long to fit."""
        if len(self.time) > MAX_TIMES or self.values.size > MAX_VALUES:
            raise InputError(
                f"{self.source} has {len(self.time):,} times and {self.values.size:,} values; a "
                f"fit takes at most {MAX_TIMES:,} and {MAX_VALUES:,}. Crop it, or use --average."
            )
        alive = np.isfinite(self.values).sum(0) >= least_times
        if not alive.any():
            raise InputError(f"{self.source} is too short: a fit needs {least_times} readings.")
        if alive.all():
            return self
        dead = [name for name, lives in zip(self.names, alive, strict=True) if not lives]
        message = f"Left out for lack of readings: {', '.join(dead[:8])}."
        return self.select(np.flatnonzero(alive)).warn(message)

    def single(self) -> Self:
        """Return the first sensor alone, ready to fit."""
        record = self.select([0]).ready()
        if len(self.names) > 1 and self.names[0] != "sensor 1":
            return record.warn(f"Only {self.names[0]!r} was fitted. Choose another with --sensors.")
        return record

    def in_degrees(self) -> Self:
        """Return the record for a fit that needs rises in kelvin, but no absolute temperature."""
        if self.unit not in ("", "K"):
            raise InputError(f"{self.source} is in {self.unit}, but this fit needs temperatures.")
        return self

    def in_kelvin(self, ambient: float | None = None) -> Self:
        """Return absolute temperatures. Without a unit, °C or K is told by the ambient."""
        coldest = float(np.nanmin(self.in_degrees().values))
        start = float(np.nanmin(self.values[np.isfinite(self.values).any(1).argmax()]))
        reference = ambient or ZERO_CELSIUS + 25
        celsius = not self.unit and abs(start + ZERO_CELSIUS - reference) < abs(start - reference)
        shift = ZERO_CELSIUS * celsius
        if coldest + shift <= 0:
            raise InputError(
                f"{self.source} holds {coldest:g}, which is below absolute zero. Empty the cells "
                "that mark a fault, and check the unit."
            )
        if abs(start + shift - reference) > 120 and not self.unit:
            raise InputError(
                f"{self.source} starts at {start:g}, far from the ambient {reference:g} K in °C "
                "and in K alike. Give --temperature-unit, or --calibration for raw counts."
            )
        return replace(self, values=self.values + shift, unit="K")


def sample_times(duration: Value, samples: int, lead: float = 0.0) -> Floats:
    """Return the times of a simulated record, with the share `lead` of them before time zero."""
    total = count("samples", samples, 8, MAX_TIMES)
    before = round(lead * total)
    return (np.arange(total) - before) * setting("duration", duration) / (total - 1 - before)


def synthetic_record(
    time: Floats, values: Floats, noise: Value, seed: int, positions: Floats | None = None
) -> Record:
    """Return a simulated record in kelvin, with white noise."""
    generator = np.random.default_rng(count("seed", seed, 0, 2**63))
    noisy = values + setting("noise", noise) * generator.standard_normal(values.shape)
    return Record(time, noisy, positions, "K", source="The synthetic record")
