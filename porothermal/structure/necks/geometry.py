"""From pairs of quadrics to the neck or the gap between them. Each row is one pair."""

from dataclasses import dataclass

import numpy as np

from porothermal.structure.necks.model import CURVATURE, OFFSET, PER_SURFACE, Floats

_FLATTEST = 1e-3  # curvature in 1/voxel below which a crevice has no narrowest place


def sphere_terms(to_sample: Floats, radius: Floats) -> Floats:
    """Return the quadric of spheres that touch the origin, seen in a frame that may be skewed.

    `to_sample` is (n, 3, 3) and turns (u, v, w) into the lengths in which the grain is round.
    """
    metric = to_sample.swapaxes(1, 2) @ to_sample
    m = metric * (np.sqrt(np.linalg.inv(metric)[:, 2, 2]) / radius)[:, None, None]
    mean, zero = (m[:, 0, 0] + m[:, 1, 1]) / 2, np.zeros(len(m))
    bends = [mean, m[:, 0, 0] - mean, m[:, 0, 1], m[:, 0, 2], m[:, 1, 2], m[:, 2, 2] - mean]
    return np.column_stack([zero, zero, zero, *bends])


def rim_radius(least: Floats, curvature: Floats, fillet: Floats | float) -> Floats:
    """Return the radius of the circle on which a ball of radius `fillet` rolls in a crevice."""
    rise = np.maximum(2 * fillet - least, 0)
    return np.sqrt(rise / curvature + rise**2 / 4)


def neck_radius(least: Floats, curvature: Floats, fillet: Floats | float) -> Floats:
    """Return the radius of a disc with the neck's area, and 0 for a gap."""
    return np.maximum(rim_radius(least, curvature, fillet) - fillet, 0)


@dataclass(frozen=True)
class Crevice:
    """The space between two surfaces, about its narrowest place.

    Attributes
    ----------
    least
        The width there, negative where the surfaces overlap.
    centre, normal
        That place, and the direction across it, as (u, v, w).
    curvature, mean_curvature
        The width grows as curvature times the distance squared: the geometric and the plain
        mean over the two principal directions.
    """

    least: Floats
    centre: Floats
    normal: Floats
    curvature: Floats
    mean_curvature: Floats

    def for_model(self, fillet: Floats) -> Floats:
        """Return the rows that `model.evaluate` takes. A straight cut stands for the arc."""
        cut = np.maximum(rim_radius(self.least, self.curvature, fillet) - np.pi / 4 * fillet, 0)
        span = 1 / self.curvature
        width = self.least + 2 * (np.sqrt(span**2 + cut**2) - span)
        closed = np.where(cut > 0, np.maximum(width, 0), 0)
        return np.column_stack([self.least, self.mean_curvature, closed])


def crevice_between(parameters: Floats) -> Crevice:
    """Find the narrowest place between each pair of surfaces, by Newton's method."""
    q = parameters[:, : 2 * PER_SURFACE].reshape(-1, 2, PER_SURFACE)
    k = q[..., CURVATURE]
    uu, vv, ww = k + q[..., 4], k - q[..., 4], k + q[..., 8]
    uv, uw, vw = q[..., 5], q[..., 6], q[..., 7]
    bend = np.stack([uu, uv, uw, uv, vv, vw, uw, vw, ww], axis=-1).reshape(-1, 2, 3, 3)
    slope = np.concatenate([q[..., 1:3], np.broadcast_to([[1.0], [-1.0]], (len(q), 2, 1))], axis=-1)
    centre = step = np.zeros((len(q), 3))
    for _ in range(3):
        centre = np.clip(centre + step, -30, 30)
        gradient = slope + (bend * centre[:, None, None]).sum(axis=-1)
        f = q[..., OFFSET] + ((gradient + slope) * centre[:, None]).sum(axis=-1) / 2
        length = np.maximum(np.sqrt((gradient**2).sum(axis=-1)), 0.1)
        distance = 2 * f / (length + np.sqrt(np.maximum(length**2 - 2 * ww * f, 0.1)))
        outward = gradient / length[..., None]
        normal = outward[:, 0] - outward[:, 1]
        normal /= np.maximum(np.sqrt((normal**2).sum(axis=-1, keepdims=True)), 0.1)
        along = np.eye(3) - normal[:, :, None] * normal[:, None]
        hessian = along @ (bend / length[..., None, None]).sum(axis=1) @ along
        pull = outward.sum(axis=1) + normal * (distance[:, :1] - distance[:, 1:]) / 2
        stiffness = hessian + np.eye(3) - along + _FLATTEST * along
        step = -np.linalg.solve(stiffness, pull[..., None])[..., 0]
    mean = np.trace(hessian, axis1=1, axis2=2) / 4
    product = np.linalg.det(hessian + np.eye(3) - along) / 4
    curvature = np.where(mean > 0, np.sqrt(np.maximum(product, 0)), 0)
    curvature, mean = np.maximum([curvature, mean], _FLATTEST)
    return Crevice(distance.sum(axis=1), centre, normal, curvature, mean)
