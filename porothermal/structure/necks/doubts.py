"""When the model of two smooth grains cannot be trusted, and what to tell the user."""

import numpy as np

_FEWEST_VOXELS, _FEWEST_BLURS = 8.0, 6.0  # to a grain's radius
_ROUGHEST = 0.15  # voxels
_MOST_FAILED = 0.3
_LEAST_ROUND = 0.8

_WIDENED = "The interval is widened to reach from what blur may have hidden to the imaged contacts."
NO_GREY = (
    "The volume is segmented already, so no grey values tell true contacts from gaps that blur "
    "closed: best equals as_imaged, and the interval reaches down to what a blur of {blur:g} "
    "voxels may have hidden. Analyse the grey scan to narrow it, or give --blur."
)
TURNED_OFF = (
    "The contacts were not fitted (--necks imaged): best equals as_imaged, and the interval "
    "reaches down to what a blur of {blur:g} voxels may have hidden."
)
NO_SURFACE = (
    "The scan shows too little free grain surface to measure its blur: best equals as_imaged, and "
    "the interval reaches down to what a blur of {blur:g} voxels may have hidden."
)


def coarse_scan(radius: float, blur: float) -> list[str]:
    """Return a warning if the grains are too small for the voxels or the blur."""
    needed = max(_FEWEST_VOXELS, _FEWEST_BLURS * blur)
    if radius >= needed:
        return []
    return [
        f"The scan is too coarse for true contacts: the grains' radius is {radius:.1f} voxels "
        f"under a blur of {blur:.1f}, and should be at least {np.ceil(needed):.0f}. {_WIDENED} "
        "Scan with smaller voxels to narrow it."
    ]


def wrong_shape(roughness: float, failed: float, roundness: float) -> list[str]:
    """Return a warning if the material is not one of rounded grains.

    `roughness` is in voxels, `failed` is the share of the contacts that the model did not
    describe, and `roundness` the particles' typical sphericity.
    """
    signs = {
        f"the surfaces stray {roughness:.2f} voxels from it": roughness > _ROUGHEST,
        f"it fails at {failed:.0%} of the contacts": failed > _MOST_FAILED,
        f"the particles' sphericity is only {roundness:.2f}": roundness < _LEAST_ROUND,
    }
    reasons = "; ".join(sign for sign, seen in signs.items() if seen)
    if not reasons:
        return []
    return [
        "The grains are angular or rough, or the material, like fibres or foam, has no grains: "
        f"the model of rounded grains fits poorly ({reasons}). {_WIDENED}"
    ]
