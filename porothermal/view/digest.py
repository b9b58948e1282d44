"""The key figures of a result as rows of text, for the terminal and for pages."""

from typing import Any

from porothermal.result import Result
from porothermal.units import format_length

ESTIMATES = {
    "best": "best",
    "interval": "95 % interval",
    "as_imaged": "as imaged",
    "contact_layer": "with contact layer",
    "network": "network",
    "chan_tien": "Chan-Tien",
}


def sample_rows(result: Result) -> list[tuple[str, str]]:
    """Return (quantity, value) for the sample as a whole."""
    summary = result.summary
    edges = [format_length(edge) for edge in result.voxel_size or ()]
    return [
        ("Voxels (z, y, x)", " x ".join(map(str, summary["shape"]))),
        ("Voxel size", " x ".join(edges if len(set(edges)) > 1 else edges[:1]) or "unknown"),
        ("Porosity", f"{result.porosity:.4f}"),
        ("Particles", f"{summary['particles']['count']:,}"),
        ("Contacts", f"{summary['contacts']['count']:,}"),
    ]


def conductivity_rows(result: Result) -> tuple[list[str], list[list[str]]]:
    """Return a header with the solved axes, and a row for each estimate that the result has."""
    axes = {name: axis for name, axis in result.summary["axes"].items() if "k_ratio" in axis}
    rows = [
        [f"{title}, {label}", *(_figure(axis[field].get(key)) for axis in axes.values())]
        for field, title in (("k_ratio", "k_e/k_s"), ("k_eff", "k_e in W/(m K)"))
        for key, label in ESTIMATES.items()
        if any(axis.get(field, {}).get(key) is not None for axis in axes.values())
    ]
    return ["", *(f"along {name}" for name in axes)], rows


def _figure(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " to ".join(map(_figure, value))
    return "-" if value is None else f"{value:.4g}"
