"""NumPy's .npy files."""

from pathlib import Path

import numpy as np

from porothermal.volume import Volume


def open_npy(path: Path) -> Volume:
    """Map a .npy file into memory."""
    return Volume(np.lib.format.open_memmap(path, mode="r"), name=path.name)
