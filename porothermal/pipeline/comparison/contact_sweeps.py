"""A sample's conductivity against that of its contacts, and the value that matches it."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from porothermal import conduction
from porothermal.errors import PorothermalWarning
from porothermal.pipeline.comparison.tables import Sample
from porothermal.segmentation.specimen.overview import Window

_RATIOS = (1.0, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)


def sweep_sample(sample: Sample, *, solve: bool) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    """Return the curve, the matched `k_contact` with its `k_contact_stderr`, and any caveats.

    Without a measurement, the best estimate is matched.
    """
    match = {"k_contact": math.nan, "k_contact_stderr": math.nan}
    ratios, found, notes = np.array(_RATIOS if solve else ()), [], []
    box = sample.result.summary["specimen"]["solve_bounds"][sample.axis]
    for ratio in ratios:
        k = conduction.with_contact_layer(
            np.asarray(Window(sample.result.labels, box)[:, :, :]), ratio
        )
        with warnings.catch_warnings(action="ignore", category=PorothermalWarning):
            size = sample.result.voxel_size
            found.append(
                conduction.effective_conductivity(
                    k, sample.axis, voxel_size=size, tolerance=1e-3
                ).k_eff
            )
    target, stderr = sample.measured or (sample.ratios.get("best"), None)
    if found and target is not None:
        if found[-1] <= target <= found[0] and (np.diff(found) < 0).all():
            curve = PchipInterpolator(found[::-1], np.log(ratios[::-1]))
            match["k_contact"] = float(np.exp(curve(target)))
            match["k_contact_stderr"] = (
                match["k_contact"] * float(curve(target, 1)) * (stderr or math.nan)
            )
        else:
            notes.append(f"No contact conductivity from 0.01 to 1 gives k_e/k_s = {target:.3g}.")
    return (
        pd.DataFrame({"sample": sample.name, "k_contact": ratios, "k_ratio": found}),
        match,
        notes,
    )
