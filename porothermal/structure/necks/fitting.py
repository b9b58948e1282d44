"""Gauss-Newton fits of the model to many patches, each on its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from porothermal.structure.necks import model
from porothermal.structure.necks.geometry import crevice_between, sphere_terms
from porothermal.structure.necks.model import PARAMETERS, PER_SURFACE, Floats, Singles

OWN = model.PORE_LEVEL  # the parameters before this one are fitted patch by patch
_FIXED = 1e-6
# Prior spread of a surface's offset and slopes, then of its curvatures as shares of 1/R
_PLACE_SPREAD = (3.0, 0.4, 0.4)
_BEND_SPREAD = (0.4, 0.3, 0.3, 0.25, 0.25, 0.25)
_SETTLED = 2.0  # gain in chi-square of a step that is the last


@dataclass(frozen=True)
class Prior:
    """What each patch's parameters are taken to be before its voxels are seen."""

    mean: Floats
    spread: Floats

    @classmethod
    def of_spheres(
        cls, to_sample: Floats, radii: Floats, blur: float, solid_spread: float = _FIXED
    ) -> "Prior":
        """Return the prior for grains of `radii`: (n, 1) at free surfaces, (n, 2) at contacts."""
        mean = np.zeros((len(radii), PARAMETERS))
        spread = np.full(mean.shape, _FIXED)
        for side, radius in enumerate(radii.T):
            terms = sphere_terms(to_sample, radius)
            part = slice(side * PER_SURFACE, (side + 1) * PER_SURFACE)
            mean[:, part] = terms
            spread[:, part][:, :3] = _PLACE_SPREAD
            spread[:, part][:, 3:] = terms[:, [model.CURVATURE]] * _BEND_SPREAD
        mean[:, model.BLUR], spread[:, model.SOLID_LEVEL] = blur, solid_spread
        return cls(mean, spread)


@dataclass(frozen=True)
class Fits:
    """The fitted parameters of each patch, with its normal equations before the last step.

    Attributes
    ----------
    information, score
        The matrix and the right-hand side, in units of chi-square, from the voxels alone.
    precision, pull
        What the prior adds to the diagonal of the one, and to the other.
    squares, edge, count
        The sum of the squared residuals, that of the squared slopes of the model across the
        surfaces, and the number of voxels.
    """

    parameters: Floats
    information: Floats
    score: Floats
    precision: Floats
    pull: Floats
    squares: Floats
    edge: Floats
    count: Floats

    def roughness(self, noise: float) -> Floats:
        """Return how far, in voxels, the surfaces must stray to explain what noise does not."""
        return np.sqrt(np.maximum(self.squares - self.count * noise**2, 0) / (self.edge + 1e-3))

    def own_information(self, free: int = OWN) -> Floats:
        """Return the inverse covariance of the first `free` parameters."""
        return self.information[:, :free, :free] + self.precision[:, None, :free] * np.eye(free)

    def about(self, shared: Sequence[int], free: int) -> tuple[Floats, Floats]:
        """Return the information and score on `shared` while the first `free` parameters follow."""
        cross = self.information[:, :free][:, :, shared]
        follow = np.linalg.solve(self.own_information(free), cross).swapaxes(1, 2)
        information = self.information[:, shared][:, :, shared] - follow @ cross
        left = (self.score[:, :free] + self.pull[:, :free])[..., None]
        return information, self.score[:, shared] - (follow @ left)[..., 0]


def fit_patches(
    voxels: Sequence[Singles],
    prior: Prior,
    variance: float,
    fillet: Floats | None,
    start: Floats | None = None,
    steps: int = 12,
) -> Fits:
    """Fit each patch. `fillet` is None for free surfaces. No patch affects another."""
    parameters = prior.mean.copy()
    if start is not None:
        parameters[:, :OWN] = start[:, :OWN]
    count = len(voxels)
    products = np.zeros((count, PARAMETERS + 1, PARAMETERS + 1))
    precision, pull = prior.spread[:, :OWN] ** -2, np.zeros((count, OWN))
    active = np.arange(count)
    for iteration in range(steps):
        now = parameters[active]
        crevices = np.zeros((active.size, 3))
        if fillet is not None:
            crevices = crevice_between(now).for_model(fillet[active])
        for n, own, crevice in zip(active, now, crevices, strict=True):
            rows = model.linearize(voxels[int(n)], own, crevice)
            products[n] = (rows[:-1] @ rows.T)[:, :-1]  # a square product takes a slower routine
        pull[active] = precision[active] * (prior.mean[active] - now)[:, :OWN]
        matrix = products[active, :OWN, :OWN] / variance + precision[active, None] * np.eye(OWN)
        force = products[active, :OWN, -1] / variance + pull[active]
        gain = (np.linalg.solve(matrix, force[..., None])[..., 0] * force).sum(axis=1)
        # Marquardt's damping, at the strength that keeps the step within one prior spread
        matrix += gain[:, None, None] / 4 * precision[active, None] * np.eye(OWN)
        step = np.linalg.solve(matrix, force[..., None])[..., 0]
        step[~np.isfinite(step)] = 0  # the kernel indexes its tables by the parameters
        # Late steps are halved: a neck that opens and closes in turn then settles.
        parameters[active, :OWN] += step if iteration < 6 else step / 2
        active = active[gain > _SETTLED]
        if not active.size:
            break
    edge = products[:, 0, 0] + products[:, PER_SURFACE, PER_SURFACE]
    sizes = np.array([patch.shape[1] for patch in voxels], float)
    information, score = products[:, :-1, :-1] / variance, products[:, :-1, -1] / variance
    return Fits(parameters, information, score, precision, pull, products[:, -1, -1], edge, sizes)


def agreement(fits: Fits) -> Floats:
    """Return a weight for each patch: 1 for most, and less where it fits far worse than they do."""
    mean_square = fits.squares / np.maximum(fits.count, 1) + 1e-4
    return np.minimum(1.3 * np.median(mean_square) / mean_square, 1) ** 4
