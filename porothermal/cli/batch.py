"""`porothermal batch`."""

import argparse
import sys
import time
from pathlib import Path

from porothermal.cli.run_flags import add_run_flags, run_options
from porothermal.cli.terminal import print_json, print_table, print_text
from porothermal.pipeline.batches import TABLE, batch

_SHOWN = ("name", "status", "porosity", "particles", "contacts")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.epilog = "example: porothermal batch scans/*.tif -o results --voxel-size 3.03um"
    parser.add_argument("scans", nargs="+", metavar="SCAN", help="a scan, or a TOML or CSV list")
    parser.add_argument("-o", "--out", required=True, type=Path, help="folder for the results")
    parser.add_argument("--overwrite", action="store_true", help="redo what is finished, too")
    parser.add_argument("--json", action="store_true", help="print the table as JSON")
    add_run_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Analyse the scans. The status is 1 if any of them failed."""
    table = batch(arguments.scans, arguments.out, log=_log, **run_options(arguments))
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    failed = [row for row in rows if row["status"] == "failed"]
    if arguments.json:
        print_json({"samples": rows, "failed": len(failed)})
    else:
        shown = [name for name in table if name in _SHOWN or name.startswith("k_ratio_best")]
        print_table([shown, *([_cell(row[name]) for name in shown] for row in rows)])
        print_text(f"\nTable: {arguments.out / TABLE}")
    if failed:
        names = ", ".join(row["name"] for row in failed)
        print(f"porothermal: error: {len(failed)} of {len(rows)} failed: {names}", file=sys.stderr)
    return 1 if failed else 0


def _log(line: str) -> None:
    print(f"{time.strftime('%H:%M:%S')} {line}", file=sys.stderr, flush=True)


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
