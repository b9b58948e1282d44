"""D3Q7 lattice-Boltzmann marching with two relaxation times.

The two rates add up to 2 (Lambda = 1/4), which makes the steady state the seven-point
finite-volume solution. A link weaker than the strongest lets only a share of each population
through and bounces the rest back; the plates act by anti-bounce-back.
"""

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray

from porothermal import progress
from porothermal.conduction.lattice import Field, Lattice, dissipation
from porothermal.errors import SolverError

Doubles = NDArray[np.float64]
WEIGHT = 1 / 7


class Populations:
    """The state of the march: `moving[2a]` goes up axis a, and `moving[2a + 1]` down.

    `memory` is one minus the symmetric relaxation rate. Near -1, heat travels as a damped wave,
    and the march settles in a number of steps that grows with the length, not its square.
    """

    def __init__(self, lattice: Lattice, temperature: NDArray[np.floating], memory: float) -> None:
        self.memory = memory
        self.temperature = temperature.astype(np.float64)
        links = lattice.links.astype(np.float64)
        links[0, [0, -2]] /= 2
        share = links / links.max()
        ratio = (1 + memory) / (1 - memory)
        self.passing = share / (share + (1 - share) * ratio)
        self.moving = np.zeros((6, *temperature.shape))
        self.resting = WEIGHT * self.temperature
        self._start_steady(share * WEIGHT / ratio)
        self._spare = self.moving.copy()

    def _start_steady(self, conductance: Doubles) -> None:
        """Set the populations after collision as a steady flow through these links has them."""
        conductance[0, [0, -2]] *= 2
        lag = self.memory / (1 - self.memory)
        for axis in range(3):
            flow = conductance[axis] * (self.temperature - np.roll(self.temperature, -1, axis))
            self.moving[2 * axis] = self.resting - lag * flow
            self.moving[2 * axis + 1] = self.resting + lag * np.roll(flow, 1, axis)

    def step(self, count: int = 1) -> None:
        """Stream and collide `count` times."""
        for _ in range(count):
            _step(
                self.moving, self._spare, self.resting, self.temperature, self.passing, self.memory
            )
            self.moving, self._spare = self._spare, self.moving


@njit(cache=True, parallel=True)
def _step(
    old: Doubles, new: Doubles, resting: Doubles, t: Doubles, passing: Doubles, memory: float
) -> None:
    nz, ny, nx = t.shape
    for plane in prange(nz - 2):
        z = np.int64(plane) + 1
        for y in range(1, ny - 1):
            for x in range(1, nx - 1):
                f0, f1, f2 = old[0, z, y, x], old[1, z, y, x], old[2, z, y, x]
                f3, f4, f5 = old[3, z, y, x], old[4, z, y, x], old[5, z, y, x]
                up = old[0, z - 1, y, x] if z > 1 else 2 * WEIGHT * t[0, y, x] - f1
                down = old[1, z + 1, y, x] if z < nz - 2 else 2 * WEIGHT * t[nz - 1, y, x] - f0
                # What comes back over the link on which each population left
                b0 = f0 + passing[0, z, y, x] * (down - f0)
                b1 = f1 + passing[0, z - 1, y, x] * (up - f1)
                b2 = f2 + passing[1, z, y, x] * (old[3, z, y + 1, x] - f2)
                b3 = f3 + passing[1, z, y - 1, x] * (old[2, z, y - 1, x] - f3)
                b4 = f4 + passing[2, z, y, x] * (old[5, z, y, x + 1] - f4)
                b5 = f5 + passing[2, z, y, x - 1] * (old[4, z, y, x - 1] - f5)
                t[z, y, x] = resting[z, y, x] + b0 + b1 + b2 + b3 + b4 + b5
                relaxed = (1 - memory) * WEIGHT * t[z, y, x]
                resting[z, y, x] = memory * resting[z, y, x] + relaxed
                for i, back in enumerate((b0, b1, b2, b3, b4, b5)):
                    new[i, z, y, x] = memory * back + relaxed


def solve(
    lattice: Lattice, start: Field, tolerance: float, max_iterations: int
) -> tuple[Field, int]:
    """March to the steady state. Return the temperatures, with their rim, and the steps taken."""
    length = max(lattice.links.shape[1:])
    state = Populations(lattice, start, memory=-1 / (1 + 4 / length))
    stride = 2 * length
    powers = []
    with progress.task("Marching"):
        for steps in range(stride, max_iterations * stride + 1, stride):
            state.step(stride)
            powers.append(dissipation(lattice.links, state.temperature))
            if not np.isfinite(powers[-1]):
                raise SolverError(f"The march broke down after {steps} steps.")
            recent = powers[len(powers) // 2 :]
            if len(recent) >= 3 and max(recent) - min(recent) < tolerance * powers[-1]:
                return state.temperature.astype(np.float32), steps
    raise SolverError(f"The march did not converge in {max_iterations * stride} steps.")
