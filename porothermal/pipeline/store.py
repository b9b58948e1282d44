"""The output folder: writing it whole or not at all, and reading it back."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import zarr

from porothermal.errors import InputError
from porothermal.pipeline.workspace import SCRATCH, image_path
from porothermal.result import Result

FORMAT_VERSION = 1
SUMMARY = "summary.json"
_STAGING = ".partial-"


@contextmanager
def staged(out: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a folder to fill, whose content moves into `out` if the block succeeds."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but the output must be a folder.")
    if not overwrite and any(not entry.name.startswith(".") for entry in out.glob("*")):
        raise InputError(f"{out} is not empty. Choose another folder, or pass --overwrite.")
    created = not out.exists()
    out.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=out))
    try:
        yield staging
        shutil.rmtree(staging / SCRATCH, ignore_errors=True)
        # The summary marks a complete result, so it is the first to go and the last to come.
        (out / SUMMARY).unlink(missing_ok=True)
        for entry in sorted(staging.iterdir(), key=lambda entry: entry.name == SUMMARY):
            if (out / entry.name).is_dir():
                shutil.rmtree(out / entry.name)
            entry.replace(out / entry.name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        if created and not any(out.iterdir()):
            out.rmdir()


def write_figures(result: Result, folder: Path) -> None:
    """Write the tables and the summary. The volumes are in the folder already."""
    for name, table in result.tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    summary = result.summary | {"tables": sorted(result.tables), "volumes": sorted(result.arrays)}
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def load(out: str | os.PathLike[str]) -> Result:
    """Open the result that `analyze` wrote to the folder `out`. Its volumes are read lazily."""
    folder = Path(out).expanduser()
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} holds no finished result: it has no {SUMMARY}.")
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {summary['format_version']}, and this porothermal "
                f"reads up to {FORMAT_VERSION}. Upgrade porothermal."
            )
        tables = {name: _read_table(folder / f"{name}.csv") for name in summary.pop("tables")}
        arrays = {
            name: zarr.open_array(str(image_path(folder, name) / "0"), mode="r")
            for name in summary.pop("volumes")
        }
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"The result in {folder} is damaged: {error}") from error
    return Result(summary, tables, dict(arrays), folder)


def _read_table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path)
    return table.astype(float) if table.empty else table
