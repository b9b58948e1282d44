import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from porothermal.conduction import FaceResistances


@pytest.fixture(scope="session")
def direct():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("direct.py"))))


@pytest.fixture(scope="session")
def medium():
    """Return seeded random conductivities of one of several kinds."""

    def make(kind, shape, seed):
        rng = np.random.default_rng(seed)
        noise = rng.normal(size=shape)
        smooth = ndimage.gaussian_filter(noise, 1.2, mode="wrap")
        return {
            "blobs": 1.0 * (smooth > np.quantile(smooth, 0.45)),
            "noise": 1.0 * (noise > -0.1),
            "islands": np.where(smooth > np.quantile(smooth, 0.8), 1e6, 1.0),
            "specks": np.where(noise > 0.6, 1.0, 1e-6),
            "graded": np.exp(2 * (smooth - smooth.mean()) / (smooth.std() or 1)),
            "wild": 10 ** rng.uniform(-6, 0, shape),
        }[kind]

    return make


@pytest.fixture(scope="session")
def random_faces():
    """Return resistances on a tenth of the inner faces, some of them infinite."""

    def make(shape, seed):
        rng = np.random.default_rng(seed)
        axis = rng.integers(3, size=np.prod(shape) // 3)
        voxel = rng.integers(shape, size=(len(axis), 3))
        inner = voxel[np.arange(len(axis)), axis] < np.take(shape, axis) - 1
        resistance = rng.choice([0.1, 3.0, 200.0, np.inf], len(axis))
        return FaceResistances(axis[inner], voxel[inner], resistance[inner])

    return make
