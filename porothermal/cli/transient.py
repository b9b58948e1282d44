"""`porothermal transient`."""

import argparse
import re
from typing import Any

from porothermal import conduction
from porothermal.cli.material_flags import add_material_flags, by_value, open_material
from porothermal.cli.solver_output import (
    add_output_flags,
    check_outputs,
    figure,
    show,
    write_outputs,
)
from porothermal.errors import InputError
from porothermal.units import parse_positive


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.epilog = (
        "example: porothermal transient solid.tif --voxel-size 4um --k 255=54 "
        "--capacity 255=3.3e6 --boundary pulse -o rise.png"
    )
    parser.add_argument(
        "--capacity",
        action="append",
        required=True,
        metavar="VALUE=C",
        help="heat capacity per volume in J/(m3 K), by value as --k; a lone C serves the rest",
    )
    parser.add_argument("--axis", default="z", help="direction of the heat flow: z, y or x")
    parser.add_argument("--boundary", help="step (default; rear insulated), plates or pulse")
    parser.add_argument("--pulse", metavar="TIME", help="how long the pulse lasts, such as 1.5ms")
    parser.add_argument("--duration", metavar="TIME", help="default: until nearly settled")
    parser.add_argument(
        "--probe", action="append", default=[], metavar="Z,Y,X", help="a voxel to record"
    )
    parser.add_argument("--samples", type=int, default=200, help="times to record (default: 200)")
    parser.add_argument(
        "--lag", type=float, default=2e-4, help="more is quicker; the error is ten times this"
    )
    parser.add_argument("--sides", default="insulated", help="insulated (default) or periodic")
    add_output_flags(parser, "a .csv or .png of the temperatures; may be repeated")
    add_material_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """March, and print the diffusivity."""
    from porothermal.conduction.phases import by_phase

    check_outputs(arguments)
    listed = by_value([text for text in arguments.capacity if "=" in text], "--capacity", "number")
    rest = [parse_positive(t, "number", "--capacity") for t in arguments.capacity if "=" not in t]
    if len(rest) > 1:
        raise InputError("Only one --capacity may come without a value. Write VALUE=C.")
    for text in arguments.probe:
        if not re.fullmatch(r"\s*\d+(\s*,\s*\d+){2}\s*", text):
            raise InputError(f"--probe takes a voxel Z,Y,X, such as 10,20,20, not {text!r}.")
    volume, k, options = open_material(arguments)
    found = conduction.simulate_transient(
        k,
        by_phase(volume, listed, sum(rest)),
        arguments.axis,
        boundary=arguments.boundary or ("pulse" if arguments.pulse else "step"),
        pulse=arguments.pulse or 0.0,
        probes=[tuple(map(int, text.split(","))) for text in arguments.probe],
        **{name: getattr(arguments, name) for name in ("duration", "samples", "lag", "sides")},
        **options,
    )
    write_outputs(arguments, found.table, lambda plots: plots.plot_transient(found))
    names = "diffusivity", "steady_diffusivity", "time_step", "steps"
    content: dict[str, Any] = {name: getattr(found, name) for name in names}
    rows = [
        ("Diffusivity of the response, m2/s", figure(found.diffusivity)),
        ("Steady k over heat capacity, m2/s", figure(found.steady_diffusivity)),
        ("Duration, s", f"{found.times[-1]:.4g} in {found.steps} steps"),
    ]
    content["records"] = found.table.to_dict("list")
    show(arguments, content, [rows], volume.warnings + found.warnings)
    return 0
