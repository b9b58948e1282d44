import json

import numpy as np
import pandas as pd
import pytest
import tifffile

import porothermal as pt


def test_the_sample_end_to_end(cli, tmp_path):
    out = tmp_path / "out"
    code, printed, _ = cli("analyze", "--sample", "-o", out, "--k-solid", 54, "--k-contact", 0.1)
    assert code == 0
    assert "Porosity" in printed
    summary = json.loads((out / "summary.json").read_text())
    ratios = summary["axes"]["z"]["k_ratio"]
    assert 0 < ratios["contact_layer"] < ratios["as_imaged"] < 1 - summary["porosity"]
    assert summary["axes"]["z"]["k_eff"]["as_imaged"] == pytest.approx(54 * ratios["as_imaged"])
    assert summary["voxel_size"] == [4e-6] * 3
    particles = "id,z_m,y_m,x_m,volume_m3,surface_m2,contacts,contact_area_m2,on_border"
    assert (out / "particles.csv").read_text().startswith(particles)
    assert (
        (out / "contacts.csv")
        .read_text()
        .startswith("id_a,id_b,z_m,y_m,x_m,area_imaged_m2,area_m2")
    )
    assert "data:image/" in (out / "report.html").read_text(encoding="utf-8")
    assert np.array_equal(pt.open_volume(out / "volumes.zarr"), pt.open_volume(pt.sample_path()))

    stored, direct = pt.load(out), pt.analyze(pt.sample_path(), chunk=40)
    assert np.array_equal(stored.labels[:], direct.labels)
    pd.testing.assert_frame_equal(stored.contacts, direct.contacts)
    assert np.nanmax(stored.arrays["temperature"][:]) == pytest.approx(1, abs=0.02)

    code, _, error = cli("analyze", "--sample", "-o", out)
    assert (code, "--overwrite" in error) == (2, True)
    assert json.loads((out / "summary.json").read_text()) == summary


def test_grey_binary_and_labelled_volumes_agree(small_scan):
    grey = pt.analyze(small_scan)
    assert "volume_vox3" in grey.particles
    assert any("voxel size is unknown" in warning for warning in grey.warnings)
    for volume in (grey.labels > 0, grey.labels * 3):
        other = pt.analyze(volume)
        assert other.k_ratio()["as_imaged"] == pytest.approx(grey.k_ratio()["as_imaged"], rel=1e-6)
        assert other.particles["volume_vox3"].equals(grey.particles["volume_vox3"])


def test_no_path_and_overwriting(cli, tmp_path, balls):
    np.save(tmp_path / "ball.npy", balls((30, 30, 30), (15, 15, 15, 9)))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "notes.txt").write_text("mine")
    words = "analyze", tmp_path / "ball.npy", "-o", tmp_path / "out", "--overwrite", "--json"
    code, printed, error = cli(*words)
    assert (code, json.loads(printed)["axes"]["z"]["k_ratio"]["as_imaged"]) == (0, 0)
    assert "No conducting path" in error
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


def cut_short(path, write):
    write(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


NOISE = np.random.default_rng(0).integers(0, 255, (12, 20, 20), dtype=np.uint8)
BAD_FILES = [
    ("missing.tif", lambda p: None, "does not exist"),
    ("empty.tif", lambda p: p.touch(), "empty"),
    ("cut.tif", lambda p: cut_short(p, lambda p: tifffile.imwrite(p, NOISE)), "truncated"),
    (
        "ij.tif",
        lambda p: cut_short(p, lambda p: tifffile.imwrite(p, NOISE, imagej=True)),
        "truncated",
    ),
    ("cut.npy", lambda p: cut_short(p, lambda p: np.save(p, NOISE)), "truncated"),
    ("flat.tif", lambda p: tifffile.imwrite(p, NOISE[0]), "2D"),
    ("a_20x20x20_uint8.raw", NOISE.tofile, "needs 8,000"),
    ("nan.npy", lambda p: np.save(p, np.where(NOISE > 9, NOISE, np.nan)), "NaN"),
    ("even.npy", lambda p: np.save(p, np.full((9, 9, 9), 7)), "same grey value"),
]


@pytest.mark.parametrize(("name", "write", "cause"), BAD_FILES, ids=[row[0] for row in BAD_FILES])
def test_bad_input_names_its_cause(cli, tmp_path, name, write, cause):
    write(tmp_path / name)
    code, printed, error = cli("analyze", tmp_path / name, "-o", tmp_path / "out")
    assert (code, printed) == (2, "")
    assert cause in error
    assert not (tmp_path / "out").exists()


def test_a_misspelt_setting(small_scan):
    with pytest.raises(pt.InputError, match="Did you mean 'threshold'"):
        pt.analyze(small_scan, treshold=3)
