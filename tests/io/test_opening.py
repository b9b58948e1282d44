import numpy as np
import pytest
import tifffile
import zarr

import porothermal as pt
from porothermal.io.ome_writer import create_image

VOXELS = np.random.default_rng(0).integers(0, 60000, (5, 6, 7), dtype=np.uint16)


def test_every_format_gives_the_same_voxels(tmp_path):
    VOXELS.tofile(tmp_path / "a_7x6x5_uint16.raw")
    np.save(tmp_path / "b.npy", VOXELS)
    tifffile.imwrite(tmp_path / "c.tif", VOXELS, byteorder=">")
    zarr.save_array(tmp_path / "d.zarr", VOXELS)
    create_image(tmp_path / "e.ome.zarr", VOXELS.shape, VOXELS.dtype, None)[...] = VOXELS
    for path in tmp_path.iterdir():
        volume = pt.open_volume(path)
        assert np.array_equal(volume, VOXELS)
        assert volume.voxel_size is None


def test_voxel_sizes_are_kept(tmp_path):
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 4}
    tifffile.imwrite(
        tmp_path / "a.tif", VOXELS, imagej=True, resolution=(0.5, 1 / 3), metadata=metadata
    )
    create_image(tmp_path / "b.zarr", VOXELS.shape, VOXELS.dtype, (4e-6, 3e-6, 2e-6))
    for path in tmp_path.iterdir():
        assert pt.open_volume(path).voxel_size == pytest.approx((4e-6, 3e-6, 2e-6))
        assert pt.open_volume(path, voxel_size="1mm").voxel_size == (1e-3,) * 3


def test_arguments_override_a_raw_files_name(tmp_path):
    VOXELS.tofile(path := tmp_path / "a_1x2x3_uint8.raw")
    assert np.array_equal(pt.open_volume(path, shape=(5, 6, 7), dtype="uint16"), VOXELS)
