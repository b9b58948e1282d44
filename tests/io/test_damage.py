"""Truncated and garbled files give their voxels or a clear error, in bounded time and memory."""

import os
import re
import time
import tracemalloc
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import porothermal as pt
from porothermal.io.side_files import ENDINGS

ROUNDS = int(os.environ.get("POROTHERMAL_FUZZ_ROUNDS", 6))
CHECKSUMMED = (".zip", ".npz", "png_slices", "png16_slices")
# A garbled file can crash HDF5's C library, and that parser is not ours.
NOT_GARBLED = ("nested.h5", "version4.nc")


@contextmanager
def bounded():
    tracemalloc.start()
    start = time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"):  # libraries remark on what they skip
            yield
        assert tracemalloc.get_traced_memory()[1] < 2**29
        assert time.process_time() - start < 10
    finally:
        tracemalloc.stop()


def voxels_or_refusal(path):
    """Return the voxels of a scan, or None after an error that names a file."""
    with bounded():
        try:
            volume = pt.open_volume(path)
            values = volume[:64, :512, :512]
        except pt.InputError as error:
            message = str(error)
        else:
            assert values.shape == tuple(np.minimum(volume.shape, (64, 512, 512)))
            assert all(0 < edge < np.inf for edge in volume.spacing)
            return values
    assert path.name in message or re.search(r"\w\.[a-zA-Z]{2,5}\b|IM\d|header", message)
    return None


def files_of(path):
    return sorted(file for file in path.parent.rglob("*") if file.is_file())


def damaged(path, harm):
    """Yield what a scan reads as, with one file after another harmed."""
    random, files = np.random.default_rng(list(path.name.encode())), files_of(path)
    for _ in range(ROUNDS):
        file = files[random.integers(len(files))]
        content = file.read_bytes()
        file.write_bytes(harm(content, random))
        yield voxels_or_refusal(path)
        file.write_bytes(content)


def truncate(content, random):
    length = len(content) if random.random() < 0.6 else min(len(content), 400)
    return content[: random.integers(length)]


def garble(content, random):
    head = min(len(content), 500)
    if random.random() < 0.4 and (numbers := list(re.finditer(rb"\d+", content[:head]))):
        start, stop = numbers[random.integers(len(numbers))].span()
        number = random.choice(
            ["0", "-3", "1", "99999", "4294967296", "1e999", "9" * 40, "nan", ""]
        )
        return content[:start] + number.encode() + content[stop:]
    changed = bytearray(content)
    for place in random.integers(head if random.random() < 0.7 else len(content), size=3):
        changed[place] = random.choice([0, 255, 127, 10, random.integers(256)])
    return bytes(changed)


def test_a_truncated_file_is_right_or_refused(saved, voxels):
    for values in damaged(saved[0], truncate):
        assert values is None or np.array_equal(values, voxels)


def test_a_garbled_file_is_read_or_refused(saved, voxels):
    path = saved[0]
    for values in damaged(path, truncate if path.name in NOT_GARBLED else garble):
        if values is not None and path.name.endswith(CHECKSUMMED):
            assert np.array_equal(values, voxels)


KEYS = ["Pixel Size (um)", "VoxelSizeX", "VoxelSizeY", "VoxelSizeZ", "voxelSize", "VoxelSizeRec"]
KEYS += ["NUM_X", "NUM_Y", "NUM_Z", "Section to Section Step", "resolution", "unit", "size"]


@pytest.mark.parametrize("ending", ENDINGS)
def test_no_side_file_spoils_the_slices(save_as, voxels, ending):
    folder = save_as("bmp_slices", voxels[:2])
    values = (
        st.sampled_from(["0", "-1", "nan", "1e999", "3,5", "9" * 400, "1 2 3", "mm"]) | st.text()
    )

    @given(
        st.dictionaries(st.sampled_from(KEYS), values), st.binary(max_size=9), st.integers(0, 400)
    )
    def check(fields, noise, length):
        text = "\n".join(f"{key}={value}" for key, value in fields.items())
        (folder / f"slice{ending}").write_bytes(text.encode()[:length] + noise)
        volume = pt.open_volume(folder)
        assert volume.shape == (2, 18, 21)
        assert all(0 < edge < np.inf for edge in volume.spacing)

    check()
