"""The pulse planner's errors, beside the scatter of 200 fits of the record that it plans."""

import sys
import warnings
from functools import partial

import numpy as np
import thermal_references as reference
from harness import verdict

from porothermal import PorothermalWarning, thermal

STONE = {"conductivity": 1.6, "density": 1740, "heat_capacity": 800}


def main() -> int:
    warnings.simplefilter("ignore", PorothermalWarning)
    met = True
    for kept in ({}, {"thickness": 0.01, "pulse": 6.0}):
        plan = thermal.plan_pulse(noise=0.01, samples=500, **STONE, **kept)
        print(plan)
        rig = {"thickness": plan.thickness, "pulse": plan.pulse, "power": plan.power, "width": 0.05}
        time = np.arange(-50, 450) * plan.duration / 449
        rise = reference.prism(time, conductivity=1.6, capacity=1740 * 800, loss=10, **rig)
        noises = 0.01 * np.random.default_rng(0).standard_normal((200, len(time)))
        fit = partial(thermal.fit_pulse, density=1740, **rig)
        fits = [fit(thermal.Record(time, rise + noise)) for noise in noises]
        for name, predicted in plan.errors.items():
            values = [result[name].value for result in fits]
            ratio = np.std(values, ddof=1) / np.mean(values) / predicted
            met &= verdict(f"{name}: |scatter / prediction - 1|", abs(ratio - 1), most=0.2)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
