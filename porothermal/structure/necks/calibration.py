"""Measure the scanner on free grain surfaces, where no neck can be mistaken for blur."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from porothermal.structure.necks import model
from porothermal.structure.necks.fitting import Fits, Prior, agreement, fit_patches
from porothermal.structure.necks.model import Floats, Singles
from porothermal.structure.necks.patches import Patch, Scan, frames_of, voxels_of
from porothermal.structure.necks.scanner import LEVEL_TERMS, Scanner
from porothermal.structure.necks.surfaces import free_surfaces, window_scale

_BLUR_RANGE = (0.25, 8.0)
_FEWEST_PATCHES = 4
_HALO_WIDTHS = np.array([1.6, 2.3, 3.3, 4.8])  # in voxels, times the window's scale
_HALO_RANGE = (-0.6, 0.4)
_HALO_BLIND = (-0.08, 0.02)  # grains across narrow pores can fake a share within these bounds
_HALO_EVIDENCE = 12.0  # the gain in chi-square that a halo must bring
_ROUNDS = 5
_FLAT = np.array([2**20, 2**10, 1])
_SHARED = [model.SOLID_LEVEL, model.PORE_LEVEL, model.BLUR]
_LEAST_SCATTER = (0.003, 0.003, 0.02)  # of `_SHARED` among patches, so that no one patch decides
_DRIFT = (0.1, 0.01, 0.03)  # prior spread of the levels across the specimen, and of blur by axis


@dataclass(frozen=True)
class Known:
    """What the user knows of the scanner: blur in voxels, noise and levels in grey values."""

    blur: float | None = None
    noise: float | None = None
    pore_level: float | None = None
    solid_level: float | None = None


def calibrate(
    scan: Scan,
    anchors: Floats,
    radius: float,
    edges: Floats,
    bounds: tuple[tuple[int, int], ...],
    known: Known,
) -> Scanner | None:
    """Return the scanner, or None where the scan shows too little free surface to tell.

    The pores near `anchors` are searched. `radius` is the typical grain's, in the unit of the
    voxel's `edges`, whose product is 1.
    """
    widths = _HALO_WIDTHS * window_scale(radius)
    patches = free_surfaces(scan, anchors, radius, widths.tolist())
    if len(patches) < _FEWEST_PATCHES:
        return None
    scanner = _first_guess(patches, bounds, known.blur or window_scale(radius), known)
    centres, normals = np.array([(p.centre, p.normal) for p in patches]).swapaxes(0, 1)
    radii, start = np.full((len(patches), 1), radius), None
    for turn in range(_ROUNDS):
        if not abs(scanner.contrast) > 0:
            return None
        blend = _blend(widths, scanner.halo_width or widths[0]).astype(np.float32)
        greys = [scanner.without_halo(patch.grey, blend @ patch.wide) for patch in patches]
        frames, levels = frames_of(normals, scanner.stretch), scanner.levels_about(centres)
        picked = map(partial(voxels_of, scanner=scanner), patches, greys, frames, levels)
        voxels, chosen = zip(*picked, strict=True)
        prior = Prior.of_spheres(edges[:, None] * np.linalg.inv(frames), radii, scanner.mean_blur)
        fits = fit_patches(voxels, prior, scanner.variance, None, start, 1 if turn > 1 else 3)
        start, weights = fits.parameters, agreement(fits)
        step, scatter = _shared_step(
            fits, weights, scanner, centres, normals, known, bool(np.ptp(edges) > 0.01)
        )
        changes = {"level_scatter": scatter}
        if 0 < turn < _ROUNDS - 1:
            kept = np.flatnonzero(weights > 0.5)
            rows = np.hstack(
                [model.linearize(voxels[n], start[n], np.zeros(3))[_PROFILE] for n in kept]
            )
            if not rows.size:
                return None
            tails = np.hstack([(patches[n].wide - greys[n])[:, chosen[n]] for n in kept])
            along_x = np.concatenate([patches[n].places[chosen[n]] @ _FLAT for n in kept])
            labelled = sum(patches[n].solid[chosen[n]].sum() for n in kept)
            changes |= _noise(rows, along_x, scanner, known)
            missing = ((rows[-1] < 0).sum() - labelled) / max((np.abs(rows[-1]) < 1).sum() / 2, 1)
            changes["shortfall"] = float(np.clip(missing / scanner.mean_blur, -1, 1))
            halo, width, follow = _halo(rows, tails / -scanner.contrast, widths, scanner, known)  # type: ignore[arg-type]
            changes |= {"halo": halo, "halo_width": width}
            step[[0, LEVEL_TERMS]] += follow[:2]
            step[-3:] += follow[2] / scanner.mean_blur
        scanner = dataclasses.replace(_moved(scanner, step), **changes)  # type: ignore[arg-type]
    return scanner


def _first_guess(
    patches: Sequence[Patch], bounds: tuple[tuple[int, int], ...], blur: float, known: Known
) -> Scanner:
    """Take the levels from a voxel on either side of each surface."""
    ends = []
    for patch in patches:
        along = (patch.places + patch.start - patch.centre) @ patch.normal
        ends.append([patch.grey[np.abs(along - side * blur).argmin()] for side in (2.5, -2.5)])
    given = (known.pore_level, known.solid_level)
    seen = np.median(ends, axis=0).tolist()
    pore, solid = (b if a is None else a for a, b in zip(given, seen, strict=True))
    flat = (0.0,) * (LEVEL_TERMS - 1)
    return Scanner((blur, blur, blur), (pore, *flat), (solid, *flat), bounds)


def _shared_step(
    fits: Fits,
    weights: Floats,
    scanner: Scanner,
    centres: Floats,
    normals: Floats,
    known: Known,
    uneven: bool,
) -> tuple[Floats, float]:
    """Return the step in solid level, pore level and log blur, and the solid level's scatter."""
    information, score = fits.about(_SHARED, model.SOLID_LEVEL)
    own = information[:, 0, 0] + 1
    # 2.2 is the mean of a squared normal variable over its median
    scatter = np.sqrt(max(2.2 * np.median((score[:, 0] / own) ** 2) - np.median(1 / own), 0))
    variances = np.maximum(_LEAST_SCATTER, (scatter, 0, 0)) ** 2
    soften = np.linalg.inv(np.eye(3) + information * variances) * weights[:, None, None]
    design = np.zeros((len(centres), 3, 2 * LEVEL_TERMS + 3))
    terms = scanner.level_terms(centres)
    design[:, 0, :LEVEL_TERMS] = design[:, 1, LEVEL_TERMS:-3] = terms
    direction = (normals / scanner.stretch) ** 2
    design[:, 2, -3:] = scanner.mean_blur * direction / direction.sum(axis=1, keepdims=True)
    matrix = (design.swapaxes(1, 2) @ soften @ information @ design).sum(axis=0)
    force = (design.swapaxes(1, 2) @ soften @ score[..., None]).sum(axis=0)[:, 0]

    prior = np.zeros_like(matrix)
    varying = np.arange(LEVEL_TERMS) > 0
    np.fill_diagonal(prior[:-3, :-3], np.r_[varying / _DRIFT[0] ** 2, varying / _DRIFT[1] ** 2])
    prior[-3:, -3:] = (np.eye(3) - 1 / 3) / (1.0 if uneven else _DRIFT[2]) ** 2
    levels = np.r_[scanner.solid_level, scanner.pore_level] / -scanner.contrast
    force -= prior @ np.r_[levels, np.log(scanner.blur)]
    free = np.repeat(_unknown(known), [LEVEL_TERMS, LEVEL_TERMS, 3])
    step = np.zeros(free.size)
    step[free] = np.linalg.solve((matrix + prior + np.eye(free.size))[free][:, free], force[free])
    return step, float(np.sqrt(variances[0]))


def _unknown(known: Known) -> list[bool]:
    return [value is None for value in (known.solid_level, known.pore_level, known.blur)]


def _moved(scanner: Scanner, step: Floats) -> Scanner:
    step = step.clip(-0.4, 0.4)
    levels = np.r_[scanner.solid_level, scanner.pore_level] - scanner.contrast * step[:-3]
    solid, pore = levels.reshape(2, -1).tolist()
    z, y, x = np.clip(scanner.blur * np.exp(step[-3:]), *_BLUR_RANGE).tolist()
    return dataclasses.replace(
        scanner, blur=(z, y, x), solid_level=tuple(solid), pore_level=tuple(pore)
    )


_PROFILE = [*_SHARED, model.OFFSET, model.RESIDUAL, model.DISTANCE]


def _noise(
    rows: Singles, places: NDArray[np.int32], scanner: Scanner, known: Known
) -> dict[str, float]:
    """Measure the noise by differences along x, inside the solid and clear of its surface."""
    residual, distance = rows[-2:]
    deep = distance < max(-2 * scanner.mean_blur, np.quantile(distance, 0.1))
    halves = []
    for lag in (1, 3):
        pairs = deep[lag:] & deep[:-lag] & (places[lag:] - places[:-lag] == lag)
        steps = (residual[lag:] - residual[:-lag])[pairs]
        halves.append(float(np.square(steps).sum()) / max(2 * steps.size, 1) + 1e-12)
    noise = np.sqrt(halves[1]) if known.noise is None else known.noise / abs(scanner.contrast)
    return {
        "noise": float(noise),
        "noise_correlation": min(max(1 - halves[0] / halves[1], 0.0), 0.9),
    }


def _halo(
    rows: Singles, tails: Singles, widths: Floats, scanner: Scanner, known: Known
) -> tuple[float, float, Floats]:
    """Return the halo's share and width, and the change of `_SHARED` that goes with them.

    `tails` is the scan's wide blurs less the scan. They hold the scan's own noise, which would
    pass for a halo voxel by voxel, so the fit is to the mean profile across the surfaces.
    """
    bins = np.unique((rows[-1] * 3).round(), return_inverse=True)[1]
    scale = 1 / np.sqrt(np.bincount(bins) * scanner.variance)
    profiles = np.array([np.bincount(bins, row) * scale for row in (*rows[:-1], *tails)])
    free = np.array([*_unknown(known), True])
    others, residual, wide = profiles[:4][free].T, profiles[4], profiles[5:] + profiles[4]
    explain = np.linalg.pinv(others)
    excess = (1 - scanner.halo) * residual
    excess += scanner.halo * _blend(widths, scanner.halo_width or widths[0]) @ wide
    tried = np.geomspace(min(max(widths[0], 2 * scanner.mean_blur), widths[-1]), widths[-1], 16)
    shapes = np.array([_blend(widths, width) for width in tried]) @ wide
    new = shapes - shapes @ explain.T @ others.T
    shares = np.clip(new @ excess / ((new**2).sum(axis=1) + 1e-9), *_HALO_RANGE)
    gains = shares * (new @ excess)
    best = gains.argmax()
    seen = gains[best] > _HALO_EVIDENCE and not _HALO_BLIND[0] < shares[best] < _HALO_BLIND[1]
    share = float(shares[best]) if seen else 0.0
    follow = np.zeros(4)
    follow[free] = explain @ ((excess - share * shapes[best]) / (1 - share) - residual)
    return share, float(tried[best]) if share else 0.0, follow


def _blend(widths: Floats, width: float) -> Floats:
    """Return the weights that interpolate the blurs of `widths` to `width`."""
    return np.linalg.solve(np.vander(np.log(widths / width)).T, np.eye(widths.size)[-1])
