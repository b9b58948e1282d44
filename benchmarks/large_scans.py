"""A 1024^3 scan against one of 400^3, and our tables against PoreSpy's at 400^3.

    python benchmarks/large_scans.py FOLDER [prepare] [imaged] [fitted] [porespy]

The scans are a synthetic pack, mirrored to size. FOLDER keeps them, and needs 4 GB. `imaged` runs
all steps before the solve with the contacts as imaged, and `fitted` with the true contacts.
"""

import shutil
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import isolated, peak_bytes, timed, verdict

import porothermal as pt
from porothermal import progress

TILE, SMALL, LARGE = 200, 400, 1024


def scan_path(folder: Path, edge: int) -> Path:
    return folder / f"pack_{edge}x{edge}x{edge}_uint8.raw"


def prepare(folder: Path) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    if not scan_path(folder, LARGE).exists():
        tile = pt.synthetic.render_scan(pt.synthetic.random_pack((TILE,) * 3, 16, seed=1))
        for edge in (96, SMALL, LARGE):
            index = np.pad(np.arange(TILE), (0, LARGE), mode="symmetric")[:edge]
            with scan_path(folder, edge).open("wb") as file:
                for z in index:
                    tile[z][np.ix_(index, index)].tofile(file)
    return True


def analysis(folder: Path, edge: int, necks: str) -> tuple[float, int, int, Counter[str]]:
    """Return the seconds, peak memory, contacts and seconds by task, up to the statistics."""
    tasks: Counter[str] = Counter()

    @contextmanager
    def clock(description: str) -> Iterator[progress.Update]:
        start = time.perf_counter()
        yield lambda done: None
        tasks[description] += time.perf_counter() - start

    def run(size: int) -> pt.Result:
        options: dict[str, Any] = {"until": "statistics", "memory": "4GiB", "voxel_size": "4um"}
        scan = scan_path(folder, size)
        return pt.analyze(scan, folder / "out", overwrite=True, necks=necks, **options)

    run(96)  # loads the libraries and kernels, which would flatter the large scan
    with progress.listening(clock):
        seconds, result = timed(lambda: run(edge))
    shutil.rmtree(folder / "out")
    return seconds, peak_bytes(), len(result.contacts), tasks


def scaling(necks: str, folder: Path) -> bool:
    pace = {}
    for edge in (SMALL, LARGE):
        seconds, peak, contacts, tasks = isolated(analysis, folder, edge, necks)
        # The report takes as long for any size, which would flatter the large scan too.
        pace[edge] = (seconds - tasks["Writing the report"]) / edge**3
        print(f"{edge}^3: {seconds:.1f} s, {peak / 2**30:.2f} GiB, {contacts:,} contacts")
        print(
            "  " + ", ".join(f"{name} {spent:.1f}" for name, spent in tasks.most_common(12)),
            flush=True,
        )
    met = verdict("Peak memory at 1024^3, GiB", peak / 2**30, most=4)
    return verdict("Time per voxel, 1024^3 / 400^3", pace[LARGE] / pace[SMALL], most=1.3) & met


def solid(folder: Path, edge: int) -> Any:
    return pt.segmentation.solid_mask(pt.open_volume(scan_path(folder, edge)))


def our_tables(folder: Path) -> tuple[float, int]:
    def tables(mask: Any) -> int:
        return len(pt.structure.measure_structure(pt.segment_particles(mask)).contacts)

    tables(solid(folder, 96))
    mask = solid(folder, SMALL)
    return timed(lambda: tables(mask), 2)


def porespy_tables(folder: Path) -> tuple[float, float, float, int]:
    """Return the seconds of parallel SNOW, serial SNOW and the network, and the throats.

    `regions_to_network_parallel` is left out: in PoreSpy 3.2.0 it raises AttributeError.
    """
    from porespy import filters, networks, settings

    settings.tqdm["disable"] = True
    networks.regions_to_network(filters.snow_partitioning(solid(folder, 96)).regions)
    mask = solid(folder, SMALL)
    parallel = timed(lambda: filters.snow_partitioning_parallel(mask))[0]
    serial, regions = timed(lambda: filters.snow_partitioning(mask).regions)
    measuring, network = timed(lambda: networks.regions_to_network(regions))
    return parallel, serial, measuring, len(network["throat.conns"])


def porespy(folder: Path) -> bool:
    ours, contacts = isolated(our_tables, folder)
    print(f"porothermal: {ours:.2f} s, {contacts:,} contacts", flush=True)
    parallel, serial, measuring, throats = isolated(porespy_tables, folder)
    print(f"PoreSpy: SNOW {parallel:.1f} s in parallel, {serial:.1f} s in series")
    print(f"PoreSpy: network {measuring:.1f} s, {throats:,} throats")
    theirs = min(parallel, serial) + measuring
    return verdict("Segmentation and contacts, times as fast", theirs / ours, least=6)


def main() -> int:
    parts = {
        "prepare": prepare,
        "imaged": partial(scaling, "imaged"),
        "fitted": partial(scaling, "fit"),
        "porespy": porespy,
    }
    met = [parts[name](Path(sys.argv[1])) for name in sys.argv[2:] or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
