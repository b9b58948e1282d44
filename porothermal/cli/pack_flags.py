"""The flags that name a pack of particles, for `sweep` and `match`."""

import argparse
from pathlib import Path
from typing import Any

from porothermal.cli.scan_flags import add_scan_flags, open_scan
from porothermal.cli.solver_output import add_output_flags, add_tolerance_flag
from porothermal.errors import InputError
from porothermal.units import parse_axis, parse_positive, parse_quantity


def add_pack_flags(parser: argparse.ArgumentParser) -> None:
    """Add the pack, and the flags that both commands have."""
    parser.add_argument(
        "volume",
        metavar="PACK",
        help="a result of `analyze`, a volume of labels, or a solid's mask",
    )
    parser.add_argument("--axis", default="z", help="direction of the heat flow: z, y or x")
    parser.add_argument("--k-solid", metavar="K", help="in W/(m K); by default the result's")
    parser.add_argument(
        "--k-pore", metavar="K", help="of a gas in W/(m K); by default the result's"
    )
    add_tolerance_flag(parser)
    add_output_flags(parser, "a .csv or .png; may be repeated")
    add_scan_flags(parser)


def open_pack(arguments: argparse.Namespace) -> tuple[Any, float | None, dict[str, Any]]:
    """Return the labels or the result, the solid's conductivity, and the keywords of the solves."""
    import numpy as np

    from porothermal import pipeline, segmentation

    pack: Any
    options = {"axis": parse_axis(arguments.axis), "tolerance": arguments.tolerance}
    if (Path(arguments.volume) / "summary.json").is_file():
        pack = pipeline.load(arguments.volume)
        settings, edges = pack.summary.get("settings", {}), arguments.voxel_size
        if "labels/particles" not in pack.arrays:
            raise InputError(
                f"The analysis in {arguments.volume} stopped before it found particles."
            )
    else:
        volume = open_scan(arguments.volume, arguments)
        pack, settings, edges = np.asarray(volume), {}, volume.voxel_size
        if ((pack == 0) | (pack == pack.max())).all():
            pack = segmentation.segment_particles(pack != 0, voxel_size=edges)
    k_solid = arguments.k_solid or settings.get("k_solid")
    k_solid = k_solid and parse_positive(k_solid, "conductivity", "--k-solid")
    gas = parse_quantity(
        arguments.k_pore or settings.get("k_pore") or 0, "conductivity", "--k-pore"
    )
    if gas and not k_solid:
        raise InputError("--k-pore needs --k-solid beside it.")
    return pack, k_solid, {**options, "voxel_size": edges, "k_pore": gas / (k_solid or 1)}
