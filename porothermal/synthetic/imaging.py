"""What a scanner would make of a pack."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from porothermal.synthetic.packs import Pack, distances_around


def render_scan(
    pack: Pack,
    *,
    blur: float = 0.8,
    noise: float = 0.04,
    levels: tuple[float, float] = (50.0, 200.0),
    seed: int = 0,
) -> NDArray[np.uint8]:
    """Return a synthetic 8-bit scan of `pack`.

    Parameters
    ----------
    blur
        Standard deviation of the Gaussian blur, in voxels.
    noise
        Standard deviation of the white noise, as a share of the contrast.
    levels
        Grey values of pore and solid.
    """
    margin = int(np.ceil(4 * blur))
    filled = np.zeros([n + 2 * margin for n in pack.shape], np.float32)
    for centre, radius in zip(pack.centres + margin, pack.radii, strict=True):
        box, distance = distances_around(centre, radius + 1, filled.shape)
        # Adding, not taking the larger share, keeps the volume of a gap thinner than a voxel.
        filled[box] += np.clip(radius - distance + 0.5, 0, 1)
    image = ndimage.gaussian_filter(np.minimum(filled, 1, out=filled), blur)
    image = image[tuple(slice(margin, margin + n) for n in pack.shape)]
    image += noise * np.random.default_rng(seed).standard_normal(image.shape, np.float32)
    grey = levels[0] + (levels[1] - levels[0]) * image
    return np.asarray(np.rint(grey).clip(0, 255), np.uint8)
