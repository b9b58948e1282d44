"""Fit the model of two grains to every contact."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from porothermal.structure.necks import model
from porothermal.structure.necks.fitting import OWN, Fits, Prior, fit_patches
from porothermal.structure.necks.gather import BLUR_REACH
from porothermal.structure.necks.geometry import Crevice, crevice_between, neck_radius, rim_radius
from porothermal.structure.necks.model import Floats, Singles
from porothermal.structure.necks.patches import Patch, Piece, Rows, Scan, frames_of, voxels_of
from porothermal.structure.necks.scanner import Scanner

HIDDEN = 1.35
"""A threshold adds this much times blur times grain radius to a neck's squared radius."""

_DISC_POINTS = 64
OFFSETS = [model.OFFSET, model.PER_SURFACE + model.OFFSET]


@dataclass(frozen=True)
class Imaged:
    """Contacts as the labels show them, one to a row, in voxels.

    Attributes
    ----------
    grains, centre, normal
        The two particles' ids, and where and how they meet.
    neck
        Radius of a disc of the imaged area.
    radii
        (n, 2): the grains' radii, in the unit of `edges`.
    edges
        The voxel's edges, scaled so that their product is 1.
    """

    grains: NDArray[np.int64]
    centre: Floats
    normal: Floats
    neck: Floats
    radii: Floats
    edges: Floats

    def __getitem__(self, rows: Rows | NDArray[np.bool_]) -> "Imaged":
        columns = (self.grains, self.centre, self.normal, self.neck, self.radii)
        return Imaged(*(column[rows] for column in columns), self.edges)  # type: ignore[call-arg,arg-type]

    @property
    def radius(self) -> Floats:
        """The harmonic mean of each pair's radii."""
        return 2 / (1 / self.radii).sum(axis=1)

    def windows(self, blur: float) -> Floats:
        """Return the radius, depth and flare of each contact's patch."""
        neck = np.maximum(self.neck, np.sqrt(HIDDEN * blur * self.radius))
        radius = neck + np.clip(0.12 * self.radius, 2.0 + blur, 3.0 + 2 * blur)
        flare = np.minimum(0.5 / self.radius, 0.5 / radius)
        return np.column_stack([radius, np.full(radius.size, 0.6 + 2.2 * blur), flare])

    def reach(self, scanner: Scanner) -> Floats:
        """Return how far from each contact its fit reads the scan."""
        radius, depth, flare = self.windows(scanner.mean_blur).T
        blur = max(*scanner.blur, scanner.halo_width)
        return np.hypot(radius, depth + flare * radius**2) + BLUR_REACH * blur + 3


Cutout = tuple[Singles, Floats]
"""A contact's voxels as the model takes them, and the matrix from voxel offsets to (u, v, w)."""


def cut_patches(piece: Piece, imaged: Imaged, scanner: Scanner) -> Iterator[Patch]:
    """Yield the patch of each contact."""
    windows = imaged.windows(scanner.mean_blur)
    normals = imaged.normal * imaged.neck[:, None] ** 2
    # A few faces say little of the direction, so the grains' voxels around them have a say.
    few = np.flatnonzero(imaged.neck < 3)
    for n, box in zip(few, piece.boxes(imaged.centre[few], 0.6 * windows[few, :1]), strict=True):
        labels = piece.labels[tuple(map(slice, *box))]
        a, b = (np.argwhere(labels == grain) for grain in imaged.grains[n])
        if len(a) and len(b):
            line = b.mean(axis=0) - a.mean(axis=0)
            normals[n] += 4 * line / (np.linalg.norm(line) + 1e-9)
    normals /= np.sqrt((normals**2).sum(axis=1, keepdims=True))
    widths = [scanner.halo_width] if scanner.halo else []
    margin = 2.5 * max(scanner.blur)
    return piece.cut(imaged.grains, imaged.centre, normals, windows, margin, widths)


def cut_out(imaged: Imaged, scanner: Scanner, piece: Piece, rows: Rows) -> list[Cutout]:
    """Return the cutouts of some contacts, which `piece` holds."""
    found, some = [], imaged[rows]
    patches = list(cut_patches(piece, some, scanner))
    frames = frames_of(np.array([patch.normal for patch in patches]), scanner.stretch)
    for patch, frame, levels in zip(
        patches, frames, scanner.levels_about(some.centre), strict=True
    ):
        grey = scanner.without_halo(patch.grey, patch.wide[0]) if scanner.halo else patch.grey
        found.append((voxels_of(patch, grey, frame, levels, scanner)[0], frame))
    return found


class Batch:
    """Contacts that are fitted together.

    `to_sample` turns (u, v, w) into lengths in the sample, and `across` is the length along w
    that a unit length across the contact in the sample has.
    """

    def __init__(self, imaged: Imaged, scanner: Scanner, cutouts: list[Cutout]) -> None:
        self.imaged, self.scanner = imaged, scanner
        self.voxels, frames = zip(*cutouts, strict=True)
        from_sample = np.array(frames) / imaged.edges
        self.to_sample = np.linalg.inv(from_sample)
        self.across = np.sqrt((from_sample[:, 2] ** 2).sum(axis=1))

    def fit(self, fillet: float, start: Floats | None = None, steps: int = 10) -> Fits:
        """Fit the two surfaces of each contact."""
        imaged, scanner, blur = self.imaged, self.scanner, self.scanner.mean_blur
        prior = Prior.of_spheres(self.to_sample, imaged.radii, blur, scanner.level_scatter)
        closed = max((HIDDEN - 2 * scanner.shortfall) * blur, 2 * fillet)
        least = closed - (imaged.neck + 0.8 * fillet) ** 2 / imaged.radius
        prior.mean[:, OFFSETS] = least[:, None] / 2
        return fit_patches(self.voxels, prior, scanner.variance, fillet * self.across, start, steps)

    def fillet_terms(self, fits: Fits, crevice: Crevice, fillet: float) -> Floats:
        """Return each contact's information and score on the fillet's square."""
        rim = rim_radius(crevice.least, crevice.curvature, fillet * self.across)
        # FILL is half the squared width at which the neck begins: about twice the squared fillet.
        gain = 2 * (self.across * (1 - np.pi / 4 * rim * crevice.curvature).clip(0)) ** 2
        gain *= rim > fillet * self.across
        information, score = fits.about([model.FILL], OWN)
        return np.array([information[:, 0, 0] * gain**2, score[:, 0] * gain])


@dataclass(frozen=True)
class Fitted:
    """What the fit found at each contact, in the unit of `Imaged.edges`.

    Attributes
    ----------
    least, least_stderr
        The crevice's narrowest width, negative for an overlap, and its standard error.
    curvature
        The crevice widens as this times the squared distance from there.
    inside
        The share of the neck that lies within the specimen's box.
    offset
        How far the narrowest place lies from the middle of the patch, over the patch's radius.
    roughness
        How far the surfaces stray from the model, in voxels.
    fillet_information, fillet_score
        The contact's terms in the normal equation for the fillet's square.
    """

    least: Floats
    least_stderr: Floats
    curvature: Floats
    inside: Floats
    offset: Floats
    roughness: Floats
    fillet_information: Floats
    fillet_score: Floats

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Fitted":
        return Fitted(*(column[rows] for column in vars(self).values()))


def fit_contacts(scan: Scan, imaged: Imaged, scanner: Scanner, fillet: float) -> Fitted:
    """Fit all contacts, block by block. Only their figures are kept."""
    found = np.empty((len(dataclasses.fields(Fitted)), len(imaged.neck)))
    work = partial(_fit_block, imaged, scanner, fillet)
    for rows, part in scan.map_near(work, imaged.centre, imaged.reach(scanner), "Fitting contacts"):
        found[:, rows] = part
    return Fitted(*found)


def _fit_block(imaged: Imaged, scanner: Scanner, fillet: float, piece: Piece, rows: Rows) -> Floats:
    contacts = Batch(imaged[rows], scanner, cut_out(imaged, scanner, piece, rows))
    fits = contacts.fit(fillet)
    crevice, across = crevice_between(fits.parameters), contacts.across
    u, v, w = crevice.centre.T
    basis = [
        u**0,
        u,
        v,
        (u * u + v * v + w * w) / 2,
        (u * u - v * v) / 2,
        u * v,
        u * w,
        v * w,
        w * w / 2,
    ]
    slope = np.column_stack([*basis, *basis, 0 * u])[..., None]
    variance = (slope * np.linalg.solve(fits.own_information(), slope)).sum(axis=(1, 2))
    area_scale = np.abs(np.linalg.det(contacts.to_sample)) * across
    radius = contacts.imaged.windows(scanner.mean_blur)[:, 0]
    return np.array(
        [
            crevice.least / across,
            np.sqrt(np.abs(variance)) / across,
            crevice.curvature / (across * area_scale),
            _share_inside(contacts, crevice, fillet),
            np.sqrt(u * u + v * v + w * w) / radius,
            fits.roughness(scanner.noise),
            *contacts.fillet_terms(fits, crevice, fillet),
        ]
    )


def _share_inside(contacts: Batch, crevice: Crevice, fillet: float) -> Floats:
    number = np.arange(_DISC_POINTS) + 0.5
    disc = np.sqrt(number / _DISC_POINTS) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * number)
    flat = np.array([disc.real, disc.imag, 0 * number])
    radius = neck_radius(crevice.least, crevice.curvature, fillet * contacts.across)
    points = contacts.to_sample @ (crevice.centre[..., None] + radius[:, None, None] * flat)
    points = points / contacts.imaged.edges[:, None] + contacts.imaged.centre[..., None]
    start, stop = np.transpose(contacts.scanner.bounds)[..., None] - 0.5
    return ((points >= start) & (points <= stop)).all(axis=1).mean(axis=1)
