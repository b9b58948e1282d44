"""The names in an output folder."""

from pathlib import Path

FORMAT_VERSION = 1
SUMMARY = "summary.json"
"""Written last and removed first: a folder that has it holds a whole result."""
REPORT = "report.html"
VOLUMES = "volumes.zarr"
STATE = ".porothermal"
"""What a rerun needs in order to resume. A finished result does not depend on it."""


def image_path(folder: Path, name: str) -> Path:
    """Return where a result's volume lies. The scan is the store's root image."""
    return folder / VOLUMES / ("" if name == "grey" else name)
