"""Results to their folder and back."""

import json
import os
import uuid
from dataclasses import replace
from pathlib import Path

import pandas as pd

from porothermal.errors import InputError
from porothermal.io.safety import check_apart, stored_in
from porothermal.pipeline import output
from porothermal.pipeline.budget import memory_budget
from porothermal.pipeline.checkpoints import Checkpoints
from porothermal.pipeline.layout import FORMAT_VERSION, STATE, SUMMARY, image_path
from porothermal.result import Result


def save(result: Result, out: str | os.PathLike[str], *, overwrite: bool = False) -> Result:
    """Write a result to the folder `out` as `analyze` would have, and return it from there."""
    folder, key = Path(out).expanduser().absolute(), uuid.uuid4().hex
    inputs = [path for array in result.arrays.values() for path in stored_in(array)]
    check_apart(inputs, output.result_files(folder))
    with output.claimed(folder):
        if not overwrite:
            output.check_free(folder, resume=False)
        checkpoints = Checkpoints(folder, None, memory_budget())
        stored = checkpoints.obtain(key, lambda _: Result(arrays=result.arrays))
        output.publish(replace(result, arrays=stored.arrays), checkpoints, key)
        checkpoints.prune()
        return load(out)


def load(out: str | os.PathLike[str]) -> Result:
    """Open the result that `analyze` wrote to the folder `out`. Its volumes are read lazily."""
    import zarr

    folder = Path(out).expanduser()
    if not (folder / SUMMARY).is_file():
        hint = (
            " Run the same command again to resume it."
            if (folder / STATE / "steps").is_dir()
            else ""
        )
        raise InputError(f"{folder} holds no finished result: it has no {SUMMARY}.{hint}")
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {summary['format_version']}, and this porothermal "
                f"reads up to {FORMAT_VERSION}. Upgrade porothermal."
            )
        tables = {name: _read_table(folder / f"{name}.csv") for name in summary.pop("tables")}
        arrays = {
            name: zarr.open_array(image_path(folder.absolute(), name) / "0", mode="r")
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
