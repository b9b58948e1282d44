"""`porothermal fit`. Its first word chooses the experiment, which has a parser of its own."""

import argparse
import re
import shlex
from pathlib import Path

import numpy as np

from porothermal import thermal
from porothermal.cli.fit_flags import add_fitting, add_output, add_settings, flag_of, given_options
from porothermal.cli.fit_output import deliver
from porothermal.cli.terminal import print_text
from porothermal.errors import InputError
from porothermal.thermal.experiments import EXPERIMENTS, fit_records, function_of, keywords

_PLATE = "--thickness 1mm --density 8940 --heat-capacity 385 --ambient 24.6C"
_EXAMPLES = {
    "fin": f"run.csv {_PLATE} -o result",
    "vacuum-fin": f"run.csv {_PLATE} --chamber-emissivity 0.95",
    "stationary-fin": "steady.csv --thickness 1mm --ambient 24.6C",
    "flash": "shot.dat --thickness 2.492mm --pulse 1.5ms",
    "pulse": "run.csv --thickness 10mm --width 50mm --density 1740 --power 20W --pulse 6s",
    "relaxation": "run.csv --thickness 3mm --density 1190 --heat-flux 200 --heating 900s",
    "spot": "rings.csv --thickness 10mm --diameter 60mm --spot-diameter 4mm --density 105 "
    "--heat-capacity 1450 --heating 300s",
    "two-plates": "run.csv --width 32mm --thickness 2mm --density 2800 --heat-capacity 880",
    "simulate": "flash -o shot.csv",
    "plan-pulse": "--conductivity 1.6 --density 1740 --heat-capacity 800",
    "combine": "run1.json run2.json run3.json",
    "EXPERIMENT.toml": "-o result",
}
_TASKS = EXPERIMENTS | {
    "EXPERIMENT.toml": "any of these, with its settings in a file",
    "simulate": "write a synthetic record of an experiment",
    "plan-pulse": "the thickness, pulse and window that give the smallest errors",
    "combine": "the mean of repeated runs, from their JSON files",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's first word."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    listing = "\n".join(f"  {name:17}{summary}" for name, summary in _TASKS.items())
    parser.epilog = f"experiments, each with its own --help:\n{listing}\n\n{_example('fin')}"
    parser.add_argument("task", metavar="EXPERIMENT", help="one of those below")
    parser.add_argument(
        "words", nargs=argparse.REMAINDER, help="its record and settings"
    ).required = False


def run(arguments: argparse.Namespace) -> int:
    """Parse the rest of the line for the chosen task, and run it."""
    task, words = arguments.task, _joined_negatives(arguments.words)
    if task == "simulate":
        return _simulate(words)
    if task not in _TASKS and not task.lower().endswith(".toml"):
        raise InputError(f"{task!r} is not an experiment. Choose from {', '.join(_TASKS)}.")
    parser = _parser(task if task in _TASKS else "EXPERIMENT.toml")
    add_output(parser)
    if task in EXPERIMENTS:
        parser.add_argument(
            "records", nargs="+", metavar="RECORD", help="a table or frames; several are combined"
        )
        add_settings(parser, function_of("fit", task))
        add_fitting(parser)
        line = parser.parse_args(words)
        return deliver(line, lambda: fit_records(task, line.records, given_options(line)))
    if task == "plan-pulse":
        add_settings(parser, thermal.plan_pulse)
        line = parser.parse_args(words)
        return deliver(line, lambda: thermal.plan_pulse(**given_options(line)), (".json", ".html"))
    if task == "combine":
        parser.add_argument("records", nargs="+", metavar="FIT.json", help="results of single fits")
        line = parser.parse_args(words)
        runs = [thermal.load_fit(path) for path in line.records]
        return deliver(line, lambda: thermal.combine_fits(runs), (".json", ".html", ".png"))
    return deliver(parser.parse_args(words), lambda: thermal.fit_experiment(task))


def _example(task: str) -> str:
    return f"example: porothermal fit {task} {_EXAMPLES[task]}"


def _parser(task: str, rest: str = "") -> argparse.ArgumentParser:
    name = f"porothermal fit {task} {rest}".strip()
    return argparse.ArgumentParser(
        name, description=_TASKS[task], epilog=_example(task), allow_abbrev=False
    )


def _joined_negatives(words: list[str]) -> list[str]:
    """Write `--ambient -10C` as `--ambient=-10C`, which argparse would take for two flags."""
    joined: list[str] = []
    for word in words:
        if joined and re.match(r"-[\d.]", word) and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _simulate(words: list[str]) -> int:
    chooser = _parser("simulate")
    chooser.add_argument(
        "experiment", choices=[name for name in EXPERIMENTS if name != "stationary-fin"]
    )
    experiment = chooser.parse_args(words[:1]).experiment
    parser, simulate = _parser("simulate", experiment), function_of("simulate", experiment)
    parser.add_argument(
        "-o", "--out", required=True, type=Path, help="a .csv file, or .npy for frames"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    add_settings(parser, simulate)
    line = parser.parse_args(words[1:])
    ending = ".npy" if getattr(line, "pixel_size", None) else ".csv"
    if line.out.suffix.lower() != ending:
        raise InputError(f"This record is written as a {ending} file, not as {line.out}.")
    if line.out.exists() and not line.overwrite:
        raise InputError(f"{line.out} exists. Choose another name, or pass --overwrite.")
    options = given_options(line)
    record = simulate(**options)
    line.out.parent.mkdir(parents=True, exist_ok=True)
    used = {name: parameter.default for name, parameter in keywords(simulate).items()} | options
    if isinstance(record, thermal.Frames):
        with line.out.open("wb") as file:
            np.save(file, record.values.astype(np.float32))
    else:
        record.save(line.out, overwrite=True)
    print_text(
        f"Wrote a synthetic record. Fit it with:\n{_fit_line(experiment, line.out, record, used)}"
    )
    return 0


def _fit_line(experiment: str, path: Path, record: object, used: dict[str, object]) -> str:
    """Return the command that fits a simulated record, given what an experimenter would know."""
    unknown = {"loss", "ambient" if "fin" not in experiment else ""}
    unknown |= {"length"} if used.get("far_end") == "measured" else set()
    unknown |= {"heating"} if used.get("decay") else set()
    known = {
        n: used[n]
        for n in keywords(function_of("fit", experiment))
        if n not in unknown and used.get(n)
    }
    if used.get("loss_slope"):
        known["loss_model"] = "growing"
    if isinstance(record, thermal.Frames):
        known |= {"pixel_size": record.pixel_size, "interval": record.require_time()[1]}
    flags = [
        [flag_of(name)] if value is True else [flag_of(name), str(value).replace(" ", "")]
        for name, value in known.items()
    ]
    return shlex.join(["porothermal", "fit", experiment, str(path), *(w for f in flags for w in f)])
