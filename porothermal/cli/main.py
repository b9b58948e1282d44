"""Find the command, run it, and turn errors into messages and exit codes.

A command is a module of this package with `configure(parser)` and `run(arguments) -> int`.
Only the chosen one is imported.
"""

import argparse
import importlib
import sys
import warnings
from collections.abc import Sequence

from porothermal import __version__
from porothermal.errors import InputError, PorothermalError, PorothermalWarning

COMMANDS = {
    "analyze": "particles, contacts and conductivity of a scan",
    "batch": "analyze many scans, resuming where a run stopped",
    "view": "inspect a result's contacts in 3D",
    "compare": "set analysed samples beside theory and measurements",
    "info": "describe a scan without loading it",
    "convert": "write a scan as multiscale OME-Zarr",
    "solve": "effective conductivity of a segmented volume",
    "sweep": "k_e/k_s against the conductivity of the contacts",
    "match": "the contact conductivity that gives a measured k_e",
    "transient": "march heat through a volume in physical time",
    "subvolumes": "whether a sample is large enough",
    "fit": "thermal properties from a temperature record",
    "fronts": "roughening of combustion fronts",
    "samples": "write the synthetic sample scans",
}


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """Return the parser, with the flags of `command` filled in."""
    parser = argparse.ArgumentParser(
        prog="porothermal",
        description="Heat flow in porous materials, from an X-ray tomogram to its conductivity.",
        epilog="example: porothermal analyze --sample -o result",
    )
    parser.add_argument("--version", action="version", version=f"porothermal {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == command:
            module = importlib.import_module(f"porothermal.cli.{name}")
            module.configure(sub)
            sub.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. Return 0, 2 for bad input, or 1 for a computation that failed."""
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = build_parser(words[0] if words else None).parse_args(words)
    from porothermal.cli.terminal import showing_progress

    try:
        # Commands print the warnings that their results carry.
        quiet = warnings.catch_warnings(action="ignore", category=PorothermalWarning)
        with quiet, showing_progress():
            return int(arguments.run(arguments))
    except (PorothermalError, OSError) as error:
        print(f"porothermal: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError | OSError) else 1
    except MemoryError as error:
        print(f"porothermal: error: out of memory. {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("porothermal: interrupted", file=sys.stderr)
        return 130
