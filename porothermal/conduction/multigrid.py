"""The lattice's fixed point, by conjugate gradients with an aggregation multigrid.

The steady state is the field that dissipates least, and that power is the conductivity. So every
iterate gives an upper bound, whose excess is the square of the field's error.
"""

import math
from typing import Any

import numpy as np

from porothermal import progress
from porothermal.conduction import sweeps
from porothermal.conduction.coarse import Doubles, Level, dot, soften
from porothermal.conduction.fields import Outcome
from porothermal.conduction.grid import Field, join_colours, split_colours
from porothermal.conduction.lattice import Lattice
from porothermal.conduction.paths import Network
from porothermal.conduction.simd import LANES, aligned_zeros
from porothermal.conduction.threads import in_parts
from porothermal.errors import SolverError

ROUNDING = 3e-7  # the relative error that float32 links leave in the power
_SOFTENING = 1.5
_VISITS = 2.0
_LOWEST_EIGENVALUE = 0.1  # assumed until the iteration has met a lower one
_TRUSTED_DROP = 1e4  # of the power, before rounding calls for a fresh residual
TRACE: Any = None


def solve(
    lattice: Lattice, network: Network, initial: Any, tolerance: float, max_iterations: int
) -> Outcome:
    """Iterate until the power is within `tolerance`."""
    state = _State(lattice, network, initial)
    iterations, lowest = 0, _LOWEST_EIGENVALUE
    with progress.task("Solving") as update:
        power = state.settle()
        while True:
            measured = power
            state.restart()
            steps: list[tuple[float, float]] = []
            while True:
                product = state.precondition()
                if not (0 < power < math.inf and 0 <= product < math.inf):
                    raise SolverError(f"The solver broke down in iteration {iterations + 1}.")
                # The power's excess is at most this product over the lowest eigenvalue.
                lowest = min(lowest, _lowest_ritz_value(steps) / 2)
                error = product / lowest / power
                if TRACE is not None:
                    TRACE.append((iterations, power, product, _lowest_ritz_value(steps), error))
                if error < tolerance / (1 + tolerance) * (1 if iterations > 1 else 1e-2):
                    break
                if iterations == max_iterations:
                    raise SolverError(
                        f"The solver did not converge in {max_iterations} iterations: the error "
                        f"may still be {error:.1e}. Raise max_iterations or the tolerance."
                    )
                update(max(0.0, math.log(error) / math.log(tolerance)))
                step, gain = state.advance()
                steps.append((step, product))
                iterations, power = iterations + 1, power - gain
                if power * _TRUSTED_DROP < measured:
                    error = math.inf
                    break
            # The field in float32 dissipates a little more than the one that the sums followed.
            rounded = state.settle()
            drift = abs(rounded / power - 1)
            if error + drift < max(tolerance, 2 * ROUNDING) and error < math.inf:
                power, error = rounded, error + drift
                break
            if error < math.inf and measured < 2 * power:
                break
            power = rounded
    red, black, (_, ny, nx) = state.red, state.temperature, lattice.layout.voxels
    slice_at = lambda z: join_colours(red, black, z, lattice.grid.nx)[:ny, :nx]  # noqa: E731
    return Outcome(power, iterations, max(error, ROUNDING), slice_at)


def _lowest_ritz_value(steps: list[tuple[float, float]]) -> float:
    """Return the lowest eigenvalue that the iteration has met, from its Lanczos matrix."""
    if not steps:
        return math.inf
    step, product = np.array(steps[-60:]).T
    factor = np.diag(step**-0.5) + np.diag(np.sqrt(product[1:] / product[:-1] / step[:-1]), -1)
    return float(np.linalg.svd(factor, compute_uv=False)[-1] ** 2)


class _State:
    """The vectors of the iteration. Each holds one colour, and so 2 bytes per voxel."""

    def __init__(self, lattice: Lattice, network: Network, initial: Any) -> None:
        self.lattice, self.grid, self.blocks = lattice, lattice.grid, network.blocks
        self.wrap, self.jumps = lattice.layout.wrap, lattice.jumps
        soften(network.upper, network.ground, _SOFTENING)
        self.coarse = Level(network.upper, network.ground, _VISITS * len(network.ground))
        shape = lattice.layout.colour_shape
        self.temperature, self.residual, self.direction, self.red, self.rest = (
            aligned_zeros(shape) for _ in range(5)
        )
        self._start(initial)
        # The links from the plates to black voxels, which no red voxel sees
        self.plates = []
        if not lattice.layout.periodic[0]:
            for side, links in enumerate(lattice.plate_links()):
                split = np.zeros((2, 2, *shape[1:]), np.float32)
                split_colours(np.array(links[None], order="C"), 0, 0, 0, split[0], split[1])
                z = side * (self.grid.nz - 1)
                self.plates.append((z, side, split[1 - z % 2, 1].ravel()))

    def _start(self, initial: Any) -> None:
        nz, layout = self.grid.nz, self.lattice.layout
        line = (0.5 - (np.arange(nz) + 0.5) / layout.voxels[0]).astype(np.float32)[:, None, None]
        inner = self.temperature[1:-1]
        in_parts(lambda a, b: np.copyto(inner[a:b], line[a:b]), nz, self.grid.k.size)
        if initial is not None:
            layout.spread(initial, self.red, self.temperature, lambda slab: slab - np.float32(0.5))
            self.red.fill(0)
            for plane, default in zip(inner, line, strict=True):
                np.copyto(plane, default, where=~np.isfinite(plane))

    def _by_slices(self, sweep: Any, *arguments: Any, rows: tuple[int, ...] = ()) -> Any:
        sums = np.empty((*rows, self.grid.nz))
        work = lambda a, b: sweep(self.grid, *arguments, sums, a, b)  # noqa: E731
        in_parts(work, self.grid.nz, self.grid.k.size)
        return sums.sum(axis=-1)

    def _by_blocks(self, sweep: Any, *arguments: Any) -> None:
        def work(start: int, stop: int) -> None:
            spare = np.empty(self.grid.width + LANES, np.float32)
            sweep(self.grid, self.blocks, *arguments, spare, start, stop)

        in_parts(work, len(self.blocks.first), self.grid.k.size)

    def _power(self, black: Field, jumps: Field) -> float:
        self.wrap(black)
        power = float(self._by_slices(sweeps.settle_red, black, self.red, self.rest, jumps))
        for z, side, links in self.plates:
            power += float((links * (black[z + 1].ravel() - jumps[z, side]) ** 2).sum(dtype=float))
        return power

    def _add_inflow(self, black: Field, jumps: Field, step: float) -> None:
        self.wrap(self.red)
        self.wrap(self.rest)
        arguments = black, self.red, self.rest, jumps, np.float32(step), self.residual
        self.square, self.cross = self._by_slices(sweeps.advance_black, *arguments, rows=(2,))

    def settle(self) -> float:
        """Bring the temperatures up to date, and return the power that they dissipate."""
        if owed := getattr(self, "owed", 0.0):

            def pay(start: int, stop: int) -> None:
                for z in range(start + 1, stop + 1):
                    self.temperature[z] += np.float32(owed) * self.direction[z]
                    self.residual[z] = 0

            in_parts(pay, self.grid.nz, self.grid.k.size)
        self.owed = 0.0
        return self._power(self.temperature, self.jumps)

    def restart(self) -> None:
        """Take the residual afresh from settled temperatures, and forget the old directions."""
        self._add_inflow(self.temperature, self.jumps, 1.0)
        self.source, self.product = np.zeros(self.coarse.size + 1), math.inf

    def precondition(self) -> float:
        """Solve for the coarse correction, and return the residual's preconditioned square."""
        earlier, self.source = self.source, np.zeros_like(self.source)
        self.wrap(self.residual)
        self._by_blocks(sweeps.restrict, self.residual, self.source)
        self.correction: Doubles = self.coarse.solve(self.source)
        product = float(self.square + dot(self.source, self.correction))
        # Polak and Ribière's rule, because the K-cycle is not quite linear
        self.keep = (product - self.cross - dot(earlier, self.correction)) / (self.product or 1)
        self.product = product
        return product

    def advance(self) -> tuple[float, float]:
        """Take one step. Return its length, and by how much it lowers the power."""
        self._by_blocks(sweeps.prolong, self.correction, self.red.reshape(-1))
        self.wrap(self.red)
        scalars = np.float32(self.keep), np.float32(self.owed)
        slope = self._by_slices(
            sweeps.turn_direction,
            self.residual,
            self.red,
            *scalars,
            self.direction,
            self.temperature,
        )
        still = np.zeros_like(self.jumps)
        curvature = self._power(self.direction, still)
        if not (slope > 0 and 0 < curvature < math.inf):
            raise SolverError("The solver broke down. Do the conductivities span more than 1e9?")
        self.owed = float(np.float32(slope / curvature))
        self._add_inflow(self.direction, still, self.owed)
        return self.owed, float(slope * slope / curvature)
