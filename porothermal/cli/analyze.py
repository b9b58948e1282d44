"""`porothermal analyze`."""

import argparse
from pathlib import Path

from porothermal import pipeline, synthetic
from porothermal.cli.scan_flags import add_scan_flags, open_scan
from porothermal.cli.step_flags import add_step_flags, step_settings
from porothermal.cli.terminal import print_json, print_table, print_text, print_warnings
from porothermal.view import digest


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.epilog = "example: porothermal analyze scan.tif -o result --voxel-size 3.03um"
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("scan", nargs="?", metavar="SCAN", help="the scan's file or folder")
    source.add_argument("--sample", action="store_true", help="use the packaged synthetic scan")
    parser.add_argument("-o", "--out", required=True, type=Path, help="folder for the result")
    parser.add_argument("--overwrite", action="store_true", help="replace a result in that folder")
    parser.add_argument("--chunk", type=int, metavar="N", help="edge of the blocks, in voxels")
    parser.add_argument("--memory", metavar="SIZE", help="memory budget, such as 4GiB")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_scan_flags(parser)
    add_step_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Analyse the scan and print the summary."""
    result = pipeline.analyze(
        open_scan(synthetic.sample_path() if arguments.sample else arguments.scan, arguments),
        arguments.out,
        chunk=arguments.chunk,
        memory=arguments.memory,
        overwrite=arguments.overwrite,
        **step_settings(arguments),
    )
    print_warnings(result.warnings)
    if arguments.json:
        print_json(result.summary)
        return 0
    header, rows = digest.conductivity_rows(result)
    print_table([("Sample", result.name), *digest.sample_rows(result)])
    print()
    print_table([header, *rows])
    print_text(f"\nReport: {arguments.out / 'report.html'}")
    return 0
