"""`porothermal solve`."""

import argparse

from porothermal import conduction
from porothermal.cli.scan_flags import add_scan_flags, open_scan
from porothermal.cli.terminal import print_json, print_table, print_warnings
from porothermal.errors import InputError
from porothermal.units import AXES, parse_axes, parse_quantity


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.epilog = "example: porothermal solve iron.tif --k 87=129 --k 182=80.4 --axis all"
    parser.add_argument("volume", metavar="VOLUME", help="a segmented volume")
    parser.add_argument(
        "--k",
        action="append",
        required=True,
        metavar="VALUE=K",
        help="conductivity of the voxels with this value; unlisted values insulate",
    )
    parser.add_argument("--axis", default="z", help="direction of the heat flow: z, y, x or all")
    parser.add_argument("--solver", default="multigrid", help="multigrid (default) or marching")
    parser.add_argument("--tolerance", type=float, default=1e-4, help="relative error allowed")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_scan_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Solve along each axis and print k_eff."""
    axes = parse_axes(arguments.axis)
    volume = open_scan(arguments.volume, arguments)
    k = conduction.phase_conductivities(volume, dict(map(_phase, arguments.k)))
    solutions = {
        AXES[axis]: conduction.effective_conductivity(
            k,
            axis,
            voxel_size=volume.voxel_size,
            solver=arguments.solver,
            tolerance=arguments.tolerance,
        )
        for axis in axes
    }
    warnings = [warning for solution in solutions.values() for warning in solution.warnings]
    print_warnings(warnings)
    if arguments.json:
        found = {a: {"k_eff": s.k_eff, "iterations": s.iterations} for a, s in solutions.items()}
        print_json({"axes": found, "warnings": warnings})
    else:
        print_table([(f"k_eff along {a}", f"{s.k_eff:.6g}") for a, s in solutions.items()])
    return 0


def _phase(text: str) -> tuple[float, float]:
    value, equals, k = text.partition("=")
    if not equals:
        raise InputError(f"--k takes VALUE=K, such as 255=1, not {text!r}.")
    return parse_quantity(value, "number", "--k"), parse_quantity(k, "conductivity", "--k")
