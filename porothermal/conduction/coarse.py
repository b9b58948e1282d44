"""The coarse levels: networks of conductances, solved by a K-cycle in float64.

See Notay and Vassilevski, "Recursive Krylov-based multigrid cycles".
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from porothermal.conduction.aggregates import Edges, Nodes
from porothermal.conduction.simd import inlined, kernel

Doubles = NDArray[np.float64]
Rows = tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float32]]
Groups = NDArray[np.uint32]
_DIRECT = 100  # nodes
_LEAST_WORK = 300  # nodes that take as long as calling a level does
_STRONG = 0.25  # share of a node's strongest edge
_FREE = -1


def upper_triangle(edges: Edges, size: int) -> Any:
    """Return the edges as a sparse matrix that holds each pair once."""
    near, far, conductance = edges
    keep = (near != far) & (conductance > 0)
    if not keep.all():
        near, far, conductance = near[keep], far[keep], conductance[keep]
    pairs = np.minimum(near, far), np.maximum(near, far)
    return sparse.csr_array((conductance, pairs), shape=(size, size))


def _rows(matrix: Any) -> Rows:
    starts, columns = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
    return starts.view(np.uint32), columns.view(np.uint32), matrix.data


class Level:
    """A network whose nodes are also linked to temperature 0 by `ground`, and those below it.

    `allowance` is the number of nodes that one solve may visit on this level.
    """

    def __init__(self, upper: Any, ground: Doubles, allowance: float) -> None:
        self.size = size = len(ground)
        self.upper, self.lower = _rows(upper), _rows(upper.T.tocsr())
        diagonal, strongest = ground.copy(), np.zeros(size, np.float32)
        _tally(self.upper, diagonal, strongest)
        diagonal[diagonal == 0] = np.inf
        self.inverse = 1 / diagonal
        self.below: Level | None = None
        if size <= _DIRECT:
            root, links = np.sqrt(self.inverse), upper.toarray()
            scaled = np.eye(size) - root[:, None] * (links + links.T) * root
            self.direct = root[:, None] * np.linalg.inv(scaled + 1e-14 * np.eye(size)) * root
            return
        parent = np.full(size, _FREE, np.int32)
        self.parent = parent.view(np.uint32)
        count = _group(self.lower, self.upper, strongest, parent)
        edges = np.repeat(parent, np.diff(upper.indptr)), parent[upper.indices], upper.data
        self.steps = 2 if 2 * (size + _LEAST_WORK) <= allowance else 1
        self.below = Level(
            upper_triangle(edges, count),
            np.bincount(parent, ground, count + 1)[:count],  # type: ignore[arg-type]
            0.8 * allowance / self.steps,
        )

    def solve(self, source: Doubles) -> Doubles:
        """Return nearly the temperatures that `source` causes, and one spare entry."""
        if self.below is None:
            return np.append(self.direct @ source[: self.size], 0.0)
        first, image, slope, curvature = self._cycle(self.below, source)
        if not curvature > 0:
            return np.zeros_like(first)
        step = slope / curvature
        if self.steps == 2:
            second, _, slope, bend = self._cycle(self.below, source - step * image)
            overlap = dot(second, image) / curvature
            across = bend - overlap**2 * curvature
            if across > 1e-10 * bend:
                second *= slope / across
                second += (step - overlap * slope / across) * first
                return second
        first *= step
        return first

    def _cycle(self, below: "Level", source: Doubles) -> tuple[Doubles, Doubles, float, float]:
        """Return a guess, the heat that it drives out, and its products with source and heat."""
        guess, image = np.empty(self.size + 1), np.empty(self.size + 1)
        guess[-1] = image[-1] = 0
        left = np.zeros(below.size + 1)
        network = self.inverse, self.parent, source
        _descend(self.lower, *network, guess, left)
        slope, curvature = _ascend(
            self.lower, self.upper, *network, below.solve(left), guess, image
        )
        return guess, image, slope, curvature


def dot(a: Doubles, b: Doubles) -> float:
    """Return the scalar product without BLAS, whose idle threads would spin against ours."""
    return float(np.einsum("i,i", a, b))


def soften(upper: Any, ground: Doubles, factor: float) -> None:
    """Add the resistance inside the aggregates to the links between them.

    Summed links let an aggregate conduct perfectly within. Its strongest edge tells how well it
    does: that edge weakens by `factor`, and a weak contact hardly at all.
    """
    strongest = (ground / 2).astype(np.float32)
    _tally(_rows(upper), np.zeros(len(ground)), strongest)
    inside = np.float32((factor - 1) / 2) / np.maximum(strongest, np.float32(1e-36))
    both = np.repeat(inside, np.diff(upper.indptr)) + inside[upper.indices]
    upper.data /= 1 + upper.data * both
    ground /= 1 + ground * inside


@kernel
def _tally(upper: Rows, sums: Doubles, strongest: NDArray[np.float32]) -> None:
    starts, columns, values = upper
    for i in range(sums.size):
        for at in range(starts[i], starts[i + 1]):
            j, value = columns[at], values[at]
            sums[i] += value
            sums[j] += value
            strongest[i], strongest[j] = max(strongest[i], value), max(strongest[j], value)


@kernel
def _group(lower: Rows, upper: Rows, strongest: NDArray[np.float32], parent: Nodes) -> int:
    """Gather the nodes around roots, and return the count. Nodes without edges get that number."""
    count = 0
    for i in range(parent.size):
        if parent[i] != _FREE:
            continue
        strong = taken = 0
        for starts, columns, values in (lower, upper):
            for at in range(starts[i], starts[i + 1]):
                if values[at] >= _STRONG * max(strongest[i], strongest[columns[at]]):
                    strong += 1
                    taken += parent[columns[at]] != _FREE
        if strong and not taken:
            for starts, columns, values in (lower, upper):
                for at in range(starts[i], starts[i + 1]):
                    if values[at] >= _STRONG * max(strongest[i], strongest[columns[at]]):
                        parent[columns[at]] = count
            parent[i], count = count, count + 1
    # The rest join a neighbour. They are marked by -2 - group, so that no chains grow from them.
    for i in range(parent.size):
        if parent[i] != _FREE or strongest[i] == 0:
            continue
        best, partner = 0.0, 0
        for starts, columns, values in (lower, upper):
            for at in range(starts[i], starts[i + 1]):
                pull = values[at] * (1.0 if parent[columns[at]] >= 0 else _STRONG)
                if pull > best:
                    best, partner = pull, np.int64(columns[at])  # type: ignore[assignment]
        if parent[partner] == _FREE:
            parent[partner], count = count, count + 1
        parent[i] = min(parent[partner], -2 - parent[partner])
    for i in range(parent.size):
        parent[i] = count if parent[i] == _FREE else max(parent[i], -2 - parent[i])
    return count


@inlined
def _span(rows: Rows, i: int) -> Any:
    """Return where a row's edges lie. Unsigned indices spare numba the test for negative ones."""
    return range(np.uint64(rows[0][i]), np.uint64(rows[0][i + 1]))


@kernel
def _descend(
    lower: Rows, inverse: Doubles, parent: Groups, source: Doubles, guess: Doubles, left: Doubles
) -> None:
    """Sweep forward from zero, and sum what is left over each group."""
    _, columns, weights = lower
    for i in range(inverse.size):
        value = source[i]
        for at in _span(lower, i):
            value += weights[at] * guess[columns[at]]
        guess[i] = value = value * inverse[i]
        for at in _span(lower, i):
            left[parent[columns[at]]] += weights[at] * value


@kernel
def _ascend(
    lower: Rows,
    upper: Rows,
    inverse: Doubles,
    parent: Groups,
    source: Doubles,
    correction: Doubles,
    guess: Doubles,
    image: Doubles,
) -> tuple[float, float]:
    """Add the groups' correction and sweep backward."""
    _, columns, weights = upper
    for i in range(inverse.size):
        guess[i] += correction[parent[i]]
    for back in range(inverse.size):
        i = np.uint32(inverse.size - 1 - back)  # type: ignore[assignment]
        value = source[i]
        for at in _span(lower, i):
            value += lower[2][at] * guess[lower[1][at]]
        image[i] = value
        for at in _span(upper, i):
            value += weights[at] * guess[columns[at]]
        guess[i] = value = value * inverse[i]
        for at in _span(upper, i):
            image[columns[at]] -= weights[at] * value
    slope = curvature = 0.0
    for i in range(inverse.size):
        slope += guess[i] * source[i]
        curvature += guess[i] * image[i]
    return slope, curvature
