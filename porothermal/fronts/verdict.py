"""Whether the measurements place the fronts in the KPZ class."""

from collections.abc import Sequence

from porothermal.fronts.distributions import Distribution
from porothermal.fronts.power_law import Exponent


def judge(
    growth: Exponent, roughness: Exponent, distributions: Sequence[Distribution]
) -> tuple[bool | None, str]:
    """Return True, False or None for undecided, and a sentence that says why.

    α = 1/2 holds without the nonlinear term too. So KPZ takes a β that fits 1/3 better than 1/4,
    and a skewness that is there and is near the law's.
    """
    measured = [
        (d.skewness.value, d.skewness.stderr or 0.0, d.laws[d.expected_law].skewness)
        for d in distributions
        if d.skewness is not None
    ]
    if growth.value is None or not measured:
        return None, "Undecided: it takes a growth exponent and a height distribution."
    if growth.short:
        return None, "Undecided: the fronts grow freely for too short a time."
    skewness, error, expected = min(measured, key=lambda found: found[1])
    skewed = abs(skewness) > max(3 * error, 0.08)  # a lattice leaves a trace without λ too
    # The allowance is for finite times, at which lattice models are up to 0.1 off the law.
    lawful = abs(skewness - expected) < 3 * error + 0.1

    if _fits(growth, 1 / 4) and growth.value < 0.29 and not skewed and not lawful:
        if _fits(roughness, 1 / 2):
            return False, "Not KPZ: β fits 1/4 and there is no skewness (Edwards–Wilkinson)."
        return False, "Not KPZ: β fits 1/4 and there is no skewness."
    if skewed and 0.24 < growth.value < 1 / 3 and not (_fits(growth, 1 / 3) and lawful):
        return None, "Undecided: skewed, but short of the KPZ values, as in a slow crossover."
    for holds, reason in (
        (_fits(growth, 1 / 3), "β does not fit 1/3"),
        (roughness.value is None or _fits(roughness, 1 / 2), "α does not fit 1/2"),
        (lawful, f"the skewness does not fit {abs(expected):.2f}"),
    ):
        if not holds:
            return False, f"Not KPZ on these scales: {reason}."
    precise = max(growth.stderr or 1, roughness.stderr or 1) < 0.07
    if skewed and growth.value > 0.29 and precise:
        return True, "KPZ: β fits 1/3, α fits 1/2, and the skewness fits the limit law."
    return None, "Undecided: the data are too few to tell the classes apart."


def _fits(exponent: Exponent, expected: float) -> bool:
    if exponent.value is None or exponent.stderr is None:
        return False
    return abs(exponent.value - expected) < 3 * exponent.stderr
