"""The paper's explicit estimators, which need no iteration."""

import numpy as np
from scipy import integrate

from porothermal.thermal.core.problem import Values
from porothermal.thermal.quantities import Floats
from porothermal.thermal.two_plates.model import plates


def laplace_line(time: Floats, rises: Floats, values: Values) -> dict[str, float]:
    """Return diffusivity and loss from the line θ₁/θ₂ = A·p + B (Eq. 13).

    It takes the plates to be alike and in perfect contact. `rises` is (time, plate).
    """
    start = np.argmax(rises[:, 0] > 0.02 * rises[:, 0].max())
    since, rises = time[max(start - 2, 0) :] - time[start], rises[max(start - 2, 0) :]
    # The line holds for small p, but there the record's end cuts the integral short.
    p = np.linspace(3, 6, 7) / since[-1]
    fading = np.exp(-np.outer(p, since))
    images = integrate.trapezoid(fading[..., None] * rises, since, axis=1)
    images += np.outer(fading[:, -1] / p, rises[-max(1, len(rises) // 50) :].mean(0))
    slope, origin = np.polyfit(p, images[:, 0] / images[:, 1], 1)
    first, second = plates(values)
    area = second.width * (first.width + second.width) / 3
    loss = (origin - 1) * second.capacity * values["thickness"] / (2 * slope)
    return {"diffusivity": float(area / slope), "loss": float(loss)}


def joint_resistance(time: Floats, first: Floats, second: Floats, values: Values) -> Floats:
    """Return the joint's resistance from the plates' mean rises (Eq. 16), for each column.

    The printed ratio is the whole resistance between the means, so the plates' own share
    (Eq. 10) is taken off. The integral stops once plate 2 has 90 % of its rise, as losses grow.
    """
    overall = second.reshape(len(time), -1).mean(1)
    end = max(int(np.argmax(overall >= 0.9 * overall.max())), 2)
    pair = plates(values)
    stored = pair[1].capacity * pair[1].width * second[end - 1 : end + 2].mean(0)
    whole = integrate.trapezoid((first - second)[: end + 1], time[: end + 1], axis=0) / stored
    return whole - sum(plate.width / (3 * plate.conductivity) for plate in pair)
