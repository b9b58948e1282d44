import numpy as np
import pytest

import porothermal as pt
from porothermal.synthetic import Pack, random_pack, render_scan
from porothermal.synthetic.samples import write_samples


def test_contact_area_is_the_section_through_the_neck():
    pack = Pack((41, 30, 30), np.array([[11.0, 15, 15], [29, 15, 15]]), np.array([10.0, 10]))
    section = pack.solid(refine=5)[102].sum() / 25
    assert pack.contacts()["area"].item() == pytest.approx(section, rel=0.02)


def test_a_scan_conserves_the_material():
    pack = random_pack((48, 48, 48), 10, seed=3)
    scan = render_scan(pack, noise=0, levels=(0, 255))
    assert scan.mean() / 255 == pytest.approx(pack.solid(refine=3).mean(), abs=0.004)


def test_the_packaged_sample_is_what_the_generator_makes(tmp_path):
    made, shipped = pt.open_volume(write_samples(tmp_path)[0]), pt.open_volume(pt.sample_path())
    assert made.voxel_size == shipped.voxel_size == (4e-6,) * 3
    assert np.abs(np.asarray(made, int) - np.asarray(shipped)).mean() < 0.05
