"""Synthetic camera frames of a burning sheet."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from porothermal.errors import InputError
from porothermal.fronts.record import Floats, allocate
from porothermal.units import parse_quantity

_SUBROWS = 7  # samples along the burn in each pixel
_PAPER, _CHAR, _DARK = 0.8, 0.15, 0.1
_GLOW_WIDTH = 1.2  # pixels


def film(
    charring_times: NDArray[np.float32],
    times: Floats,
    look: str,
    blur: float,
    noise: float,
    seed: int,
) -> NDArray[np.uint8]:
    """Render the sheet at `times`, with fibres, uneven light, a lens's blur and sensor noise."""
    if look not in ("char", "glow"):
        raise InputError(f"look must be char or glow, not {look!r}.")
    for name, value in (("blur", blur), ("noise", noise)):
        if parse_quantity(value, "number", name) < 0:
            raise InputError(f"{name} must not be negative, but is {value}.")
    random = np.random.default_rng(seed)
    rows, columns = shape = charring_times.shape
    frames = allocate((len(times), *shape), np.uint8, 0)
    known = np.minimum(charring_times, 10 * times[-1] + 1e3)
    fine = ndimage.zoom(known, (_SUBROWS, 1), order=1, mode="nearest", grid_mode=True)
    fine = fine.reshape(rows, _SUBROWS, columns)
    glow_time = _GLOW_WIDTH * np.median(np.abs(np.diff(known, axis=0)))
    y, x = np.ogrid[-1 : 1 : rows * 1j, -1 : 1 : columns * 1j]  # type: ignore[misc]
    light = 1 - 0.15 * (x**2 + y**2)
    paper = _PAPER * (1 + 0.03 * random.standard_normal(shape))
    for frame, time in zip(frames, times, strict=True):
        if look == "char":
            scene = paper + (_CHAR - paper) * np.mean(fine <= time, axis=1)
        else:
            lateness = np.minimum(np.abs(fine - np.float32(time)) / max(glow_time, 1e-9), 9)
            scene = _DARK + paper * np.exp(-(lateness**2) / 2).mean(axis=1)
        seen = ndimage.gaussian_filter(scene * light, blur) + noise * random.standard_normal(shape)
        frame[:] = np.clip(np.round(255 * seen), 0, 255)
    return frames
