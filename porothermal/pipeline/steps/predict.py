"""Set the theories beside the simulation."""

from dataclasses import dataclass
from typing import Any

from porothermal import theory
from porothermal.pipeline.step import Run, Step
from porothermal.result import Result
from porothermal.tables import without_units


@dataclass(frozen=True)
class Settings:
    """Theory."""


def _run(run: Run, settings: Settings) -> Result:
    found = run.found
    whole = without_units(found.particles).query("not on_border and contacts > 0")
    summary: dict[str, Any] = {
        "theory": {
            "maxwell_eucken": float(theory.maxwell_eucken(found.porosity)),
            "effective_medium": float(theory.effective_medium(found.porosity)),
        },
        "axes": {},
    }
    if whole.empty:
        summary["warnings"] = ["No touching particle lies wholly inside: Chan-Tien needs some."]
    for name, axis in found.summary["axes"].items():
        if "k_ratio" in axis:
            means = whole["contact_area"].mean(), whole["contacts"].mean()
            predicted = None if whole.empty else float(theory.chan_tien_scan(*means, axis["n_l"]))
            summary["axes"][name] = {"k_ratio": {"chan_tien": predicted}}
    return Result(summary)


STEP = Step("predict", Settings, _run)
