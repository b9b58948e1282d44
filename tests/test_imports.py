import subprocess
import sys


def test_import_and_help_load_nothing_heavy():
    code = (
        "import sys, porothermal; from porothermal.cli.main import build_parser;"
        "build_parser(None).format_help(); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"numba", "scipy", "pandas", "zarr", "dask", "matplotlib", "pyvista", "porespy"}
    assert not heavy & set(loaded.stdout.split())
