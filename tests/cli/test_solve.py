import json

import numpy as np
import pytest


@pytest.fixture
def layers(tmp_path):
    np.save(
        tmp_path / "layers.npy", np.repeat([87, 182], 4)[:, None, None] * np.ones((1, 5, 5), "u1")
    )
    return tmp_path / "layers.npy"


def test_two_phases(cli, layers):
    code, printed, _ = cli(
        "solve", layers, "--k", "87=1", "--k", "182=3", "--axis", "all", "--json"
    )
    found = [axis["k_eff"] for axis in json.loads(printed)["axes"].values()]
    assert (code, found) == (0, pytest.approx([1.5, 2, 2], rel=1e-4))


@pytest.mark.parametrize(
    ("k", "cause"), [("1=1", "holds 87, 182"), ("87", "VALUE=K"), ("87=-1", "negative")]
)
def test_bad_phases(cli, layers, k, cause):
    code, _, error = cli("solve", layers, "--k", k)
    assert (code, cause in error) == (2, True)
