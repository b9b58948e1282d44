"""A sample's conductivity against that of its contacts, and the value that matches it."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from porothermal import conduction
from porothermal.errors import InputError, PorothermalWarning
from porothermal.pipeline.comparison.tables import Sample

_TOLERANCE = 1e-3


def sweep_sample(sample: Sample, *, solve: bool) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    """Return the curve, the matched `k_contact` with its `k_contact_stderr`, and any caveats.

    Without a measurement, the best estimate is matched.
    """
    curve = pd.DataFrame({"sample": sample.name, "k_contact": np.empty(0), "k_ratio": np.empty(0)})
    match = {"k_contact": math.nan, "k_contact_stderr": math.nan}
    if not solve:
        return curve, match, []
    result, settings = sample.result, sample.result.summary["settings"]
    options = {
        "k_pore": (settings.get("k_pore") or 0) / (sample.k_solid or 1),
        "tolerance": _TOLERANCE,
    }
    target, stderr = sample.measured or (sample.ratios.get("best"), None)
    with warnings.catch_warnings(action="ignore", category=PorothermalWarning):
        try:
            swept = conduction.sweep_contacts(result, axis=sample.axis, **options)  # type: ignore[arg-type]
        except InputError as error:  # no contacts, or too little memory
            return curve, match, [f"The contact conductivity was not varied. {error}"]
        curve = swept.table[["k_contact", "k_ratio"]].assign(sample=sample.name)[curve.columns]
        if not target:
            return curve, match, list(swept.warnings)
        found = conduction.match_contacts(
            result, target, sample.axis, stderr=stderr or 0, **options
        )
    if found.k_contact is not None:
        match = {"k_contact": found.k_contact, "k_contact_stderr": found.stderr or math.nan}
    return curve, match, list(found.warnings)
