"""All steps of an analysis for several chunks, on threads, on a cluster, and with a lost worker."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from distributed import Client, LocalCluster
from harness import verdict

import porothermal as pt
from porothermal import progress


def scan() -> Any:
    """Return a synthetic pack with one grain that is larger than any of the chunks."""
    pack = pt.synthetic.random_pack((120, 120, 150), 14, seed=2)
    centre, radius = np.array([60.0, 60.0, 50.0]), 52.0
    apart = np.linalg.norm(pack.centres - centre, axis=1) > radius + 0.8 * pack.radii
    centres, radii = np.vstack([pack.centres[apart], centre]), np.append(pack.radii[apart], radius)
    return pt.synthetic.render_scan(pt.synthetic.Pack(pack.shape, centres, radii))


def differences(result: pt.Result, expected: pt.Result) -> list[str]:
    names = [
        name for name, table in expected.tables.items() if not table.equals(result.tables[name])
    ]
    names += [key for key, value in expected.summary.items() if value != result.summary[key]]
    return names + [
        name
        for name, array in expected.arrays.items()
        if not np.array_equal(array[:], result.arrays[name][:], equal_nan=True)
    ]


def main() -> int:
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        grey = scan()

        def analyze(name: str, **options: Any) -> pt.Result:
            return pt.analyze(grey, Path(folder, name), voxel_size="4um", **options)

        def differs(name: str, **options: Any) -> bool:
            found = differences(analyze(name, **options), whole)
            print(
                f"{name}: {'differs in ' + ', '.join(found) if found else 'identical'}", flush=True
            )
            return bool(found)

        @contextmanager
        def kill_a_worker(description: str) -> Iterator[progress.Update]:
            if description == "Finding grains":
                worker = psutil.Process(next(iter(client.run(os.getpid).values())))
                threading.Timer(0.1, worker.kill).start()
            yield lambda done: None

        whole, count = analyze("one block", chunk=150), 0
        print(f"{len(whole.particles)} particles, {len(whole.contacts)} contacts")
        for chunk in (48, 64, 100):
            count += differs(f"chunk {chunk}, threads", chunk=chunk)
            count += differs(f"chunk {chunk}, cluster", chunk=chunk, scheduler=client)
        with progress.listening(kill_a_worker):
            count += differs("a lost worker", chunk=48, scheduler=client)
    return 0 if verdict("Runs that differ", count, most=0) else 1


if __name__ == "__main__":
    raise SystemExit(main())
