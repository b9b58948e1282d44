"""`porothermal match`."""

import argparse

from porothermal import conduction
from porothermal.cli.pack_flags import add_pack_flags, open_pack
from porothermal.cli.solver_output import check_outputs, figure, show, write_outputs
from porothermal.errors import InputError
from porothermal.units import AXES, parse_positive, parse_quantity


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.epilog = "example: porothermal match result --measured 9.7 --stderr 0.1 --k-solid 54"
    measured = parser.add_mutually_exclusive_group(required=True)
    measured.add_argument("--measured", metavar="K", help="k_e in W/(m K); needs --k-solid")
    measured.add_argument("--measured-ratio", metavar="RATIO", help="k_e/k_s")
    parser.add_argument("--stderr", default="0", help="of the measurement, in its unit or as 2%%")
    add_pack_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Find the contact conductivity and print it."""
    check_outputs(arguments)
    kind = "conductivity" if arguments.measured else "number"
    value = parse_positive(arguments.measured or arguments.measured_ratio, kind, "The measurement")
    relative = "%" in arguments.stderr
    stderr = parse_quantity(arguments.stderr, "number" if relative else kind, "--stderr")
    pack, k_solid, options = open_pack(arguments)
    if arguments.measured and not k_solid:
        raise InputError("--measured needs --k-solid. For k_e/k_s, use --measured-ratio.")
    unit = k_solid if arguments.measured and k_solid else 1.0
    stderr *= (value if relative else 1) / unit
    match = conduction.match_contacts(pack, value / unit, stderr=stderr, **options)
    write_outputs(arguments, match.sweep.table, lambda plots: plots.plot_sweep(match))
    content = {
        "axis": AXES[match.sweep.axis],
        "measured": {"value": match.measured, "stderr": match.measured_stderr},
        "k_contact": {"value": match.k_contact, "stderr": match.stderr, "interval": match.interval},
        "solves": match.sweep.table.to_dict("list"),
    }
    rows = [
        ("Measured k_e/k_s", f"{match.measured:.4g} +- {stderr:.2g}"),
        ("k_contact/k_s", "none fits" if match.k_contact is None else figure(match.k_contact)),
    ]
    if stderr and match.interval:
        rows.append(("Within one standard error", " to ".join(map(figure, match.interval))))
    show(arguments, content, [rows], match.warnings)
    return 0
