"""What an analysis found."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from porothermal.units import Triple
from porothermal.volume import Array


@dataclass(frozen=True, eq=False)
class Result:
    """The figures, tables and volumes of one analysed sample.

    Attributes
    ----------
    summary
        The content of summary.json.
    tables
        The tables, by the name of their CSV file without its ending.
    arrays
        The volumes, by their path in volumes.zarr; "grey" is the scan itself.
    folder
        Where the result is stored, or None if it is only in memory.
    """

    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    arrays: dict[str, Array] = field(default_factory=dict, repr=False)
    folder: Path | None = None

    @property
    def name(self) -> str:
        """The sample's name."""
        return str(self.summary["name"])

    @property
    def voxel_size(self) -> Triple | None:
        """Edges (z, y, x) in metres, or None where results are in voxels."""
        edges = self.summary["voxel_size"]
        return None if edges is None else (edges[0], edges[1], edges[2])

    @property
    def porosity(self) -> float:
        """The share of the specimen that is pore."""
        return float(self.summary["porosity"])

    @property
    def warnings(self) -> list[str]:
        """The caveats that go with the figures."""
        return list(self.summary.get("warnings", []))

    @property
    def particles(self) -> pd.DataFrame:
        """One row for each particle."""
        return self.tables["particles"]

    @property
    def contacts(self) -> pd.DataFrame:
        """One row for each pair of particles that touch in the image."""
        return self.tables["contacts"]

    @property
    def grey(self) -> Array:
        """The scan."""
        return self.arrays["grey"]

    @property
    def labels(self) -> Array:
        """Each voxel's particle id, and 0 in the pores."""
        return self.arrays["labels/particles"]

    def k_ratio(self, axis: str | None = None) -> dict[str, Any]:
        """Return the estimates of k_e/k_s along `axis`, by default the first that was solved."""
        solved = {name: a["k_ratio"] for name, a in self.summary["axes"].items() if "k_ratio" in a}
        if axis is not None and axis not in solved:
            raise KeyError(f"Axis {axis!r} was not solved; this result has {', '.join(solved)}.")
        return dict(solved[axis or next(iter(solved))])

    def _repr_html_(self) -> str:
        from porothermal.view.display import result_html

        return result_html(self)

    def merged(self, later: "Result") -> "Result":
        """Return this result with the findings of a later step added. Warnings accumulate."""
        summary = _merge(self.summary, later.summary)
        summary["warnings"] = list(dict.fromkeys(self.warnings + later.warnings))
        return Result(summary, self.tables | later.tables, self.arrays | later.arrays, self.folder)


def _merge(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    merged = dict(old)
    for key, value in new.items():
        both = isinstance(value, dict) and isinstance(old.get(key), dict)
        merged[key] = _merge(old[key], value) if both else value
    return merged
