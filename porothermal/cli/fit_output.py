"""What `porothermal fit` prints and writes."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from porothermal.cli.terminal import print_json, print_text, print_warnings
from porothermal.errors import InputError
from porothermal.thermal.core.result import FitResult

if TYPE_CHECKING:
    from porothermal.thermal import PulsePlan

ALL = (".json", ".html", ".png", ".csv")


def deliver(
    arguments: argparse.Namespace,
    work: "Callable[[], FitResult | PulsePlan]",
    endings: tuple[str, ...] = ALL,
) -> int:
    """Check the output's names, do the work, and print and write its result."""
    files = []
    for path in arguments.out:
        if path.suffix.lower() not in ALL or path.is_dir():
            files += [path / f"fit{ending}" for ending in endings]
        elif path.suffix.lower() in endings:
            files.append(path)
        else:
            raise InputError(f"This command writes only {' and '.join(endings)} files, not {path}.")
    for file in files:
        if file.exists() and not arguments.overwrite:
            raise InputError(f"{file} exists. Choose another name, or pass --overwrite.")
    result = work()
    sources = (
        {Path(run.source).resolve() for run in result.runs or [result]}
        if isinstance(result, FitResult)
        else set()
    )
    if clash := [file for file in files if file.resolve() in sources]:
        raise InputError(f"{clash[0]} is the record itself. Choose another name for the output.")
    if arguments.json:
        print_json(result.to_dict())
    else:
        print_text(result.report(warnings=False) if isinstance(result, FitResult) else repr(result))
    print_warnings(result.to_dict()["warnings"])
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        _write(result, file)
    return 0


def _write(result: "FitResult | PulsePlan", file: Path) -> None:
    ending = file.suffix.lower()
    if ending == ".json":
        file.write_text(json.dumps(result.to_dict(), indent=2) + "\n", encoding="utf-8")
    elif ending == ".html":
        from porothermal.view.fit_report import write_fit_report

        write_fit_report(result, file, overwrite=True)
    elif isinstance(result, FitResult) and ending == ".png":
        from porothermal.view.fits import plot_fit

        plot_fit(result).savefig(file, dpi=150)
    elif isinstance(result, FitResult):
        from porothermal.io.csv_writer import write_csv

        write_csv(result.curves(), file)
