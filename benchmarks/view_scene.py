"""The time and memory that a scene takes for 10,000 and for 100,000 contacts.

The results are synthetic: spheres on a cubic lattice, with labels that are made as they are read.
Run: python benchmarks/view_scene.py
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from harness import isolated, peak_bytes, timed, verdict

import porothermal as pt

PITCH = 24  # voxels between the spheres
VOXEL = 4e-6


class Labels:
    """The voxels of `edge`³ spheres."""

    dtype = np.dtype(np.int32)

    def __init__(self, edge: int) -> None:
        self.edge, self.shape = edge, (edge * PITCH,) * 3

    def __getitem__(self, key: Any) -> Any:
        z, y, x = np.ix_(*(np.arange(self.shape[0], dtype=np.int32)[part] for part in key))
        inside = sum((a % PITCH - PITCH // 2) ** 2 for a in (z, y, x)) < (0.53 * PITCH) ** 2
        return inside * (1 + (z // PITCH * self.edge + y // PITCH) * self.edge + x // PITCH)


def lattice_result(count: int) -> pt.Result:
    edge = int(np.cbrt(count / 3)) + 2
    cells = np.indices((edge,) * 3).reshape(3, -1).T
    places = ["z_m", "y_m", "x_m"]
    particles = pd.DataFrame((cells + 0.5) * PITCH * VOXEL, columns=places)
    particles = particles.assign(id=1 + particles.index, contacts=6)
    particles["volume_m3"] = 0.6 * (PITCH * VOXEL) ** 3
    first, axis = (found[:count] for found in np.nonzero(cells < edge - 1))
    normals, random = np.eye(3)[axis], np.random.default_rng(0)
    contacts = pd.DataFrame({"id_a": 1 + first, "id_b": 1 + first + edge ** (2 - axis)})
    contacts[places] = (cells[first] + 0.5 + normals / 2) * PITCH * VOXEL
    contacts[["normal_z", "normal_y", "normal_x"]] = normals
    contacts["area_m2"] = random.uniform(-5, 40, count).clip(0) * VOXEL**2
    contacts["area_imaged_m2"] = contacts["area_m2"] + 25 * VOXEL**2
    labels = Labels(edge)
    summary = {"name": "lattice", "shape": labels.shape, "voxel_size": [VOXEL] * 3}
    tables = {"particles": particles, "contacts": contacts}
    return pt.Result(summary, tables, {"labels/particles": labels})


def measure(count: int) -> dict[str, tuple[float, float]]:
    """Return the seconds to build the scene and to draw it first, and the peak in GiB."""
    pt.view.Scene(lattice_result(10), off_screen=True).close()  # imports, and the test of OpenGL
    result = lattice_result(count)
    figures: dict[str, Any] = {}
    contact_layers = {"layers": ["contacts", "imaged", "gaps", "network"]}
    for name, options in (("contacts alone", contact_layers), ("with particles", {})):
        built, scene = timed(lambda o=options: pt.view.Scene(result, off_screen=True, **o))
        figures[name] = built, timed(scene.screenshot)[0]
        scene.close()
        print(
            f"{count:,} {name}: built in {built:.2f} s, drawn in {figures[name][1]:.2f} s",
            flush=True,
        )
    return figures | {"peak": peak_bytes() / 2**30}


if __name__ == "__main__":
    small, large = isolated(measure, 10_000), isolated(measure, 100_000)
    peak = large.pop("peak")
    met = [verdict(f"Ratio, {name}", large[name][0] / small[name][0], most=10) for name in large]
    sys.exit(not all([*met, verdict("Peak memory in GiB", peak, most=2)]))
