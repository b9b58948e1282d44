"""A batch that is killed at 20 random moments and resumed, against an undisturbed one.

A moment is a random count of changes to the output folder, and then a random few milliseconds:
most moments on a clock would fall into the start of Python.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import verdict

import porothermal as pt

KILLS, SAMPLES = 20, 3


def state(folder: Path) -> set[Path]:
    try:
        return set(folder.rglob("*"))
    except OSError:  # a folder went while it was listed
        return set()


def run(command: list[str], out: Path, changes: float = np.inf, delay: float = 0) -> bool:
    """Run the batch until `out` has changed so often, and tell whether it had to be killed."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen([*command, str(out)], stdout=quiet, stderr=quiet) as process:
        seen = state(out)
        while process.poll() is None and changes > 0:
            time.sleep(0.05)
            now = state(out)
            changes, seen = changes - len({p for p in now - seen if p.name[0] != "."}), now
        time.sleep(delay)
        process.kill()
    if process.returncode > 0:
        raise RuntimeError(f"The batch failed with {process.returncode}.")
    return process.returncode < 0


def contents(folder: Path) -> dict[Path, bytes]:
    files = {path.relative_to(folder): path for path in state(folder) if path.is_file()}
    return {
        name: path.read_bytes() for name, path in files.items() if ".porothermal" not in name.parts
    }


def main() -> int:
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scans = [str(folder / f"scan{n}.npy") for n in range(SAMPLES)]
        for seed, scan in enumerate(scans):
            np.save(
                scan, pt.synthetic.render_scan(pt.synthetic.random_pack((44,) * 3, 9, seed=seed))
            )
        command = [sys.executable, "-m", "porothermal", "batch", *scans, "--voxel-size=4um", "-o"]
        calm, out = folder / "calm", folder / "out"
        run(command, out)
        out.rename(calm)  # reports name their folder
        expected, spacing = contents(calm), 3 * len(state(calm)) // KILLS
        kills = misleading = differing = 0
        while True:
            moment = random.integers(1, spacing) if kills < KILLS else np.inf
            if run(command, out, moment, random.random() / 50):
                kills += 1
                finished = [path.parent for path in out.glob("*/summary.json")]
                misleading += sum(contents(done) != contents(calm / done.name) for done in finished)
                print(f"kill {kills}: {len(finished)} of {SAMPLES} samples finished", flush=True)
                continue
            found = contents(out)
            unlike = [str(k) for k in expected | found if expected.get(k) != found.get(k)]
            differing += len(unlike)
            print(f"{len(expected)} files compared. Differing: {unlike or 'none'}", flush=True)
            if kills == KILLS:
                break
            shutil.rmtree(out)  # it finished before the last kill
    met = verdict("Results that looked whole and were not", misleading, most=0)
    return 0 if verdict("Files that differ", differing, most=0) and met else 1


if __name__ == "__main__":
    raise SystemExit(main())
