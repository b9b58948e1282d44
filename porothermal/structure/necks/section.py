"""One contact in detail, for a picture: its grey values beside the fitted model."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from porothermal.structure.necks import model
from porothermal.structure.necks.contacts import Batch, Imaged, cut_out
from porothermal.structure.necks.geometry import crevice_between
from porothermal.structure.necks.model import Floats
from porothermal.structure.necks.patches import Scan, frames_of
from porothermal.structure.necks.scanner import Scanner

_STEP = 0.25  # of the section's grid, in voxels
_HALF_WIDTH = 4.0  # of a section without a fit, beyond the imaged neck


@dataclass(frozen=True)
class Section:
    """A cut along a contact's normal, on the grid `across` (rows) by `along`.

    Lengths are in the unit of `Imaged.edges`. Without a fit, the last two fields are None.

    Attributes
    ----------
    grey, labelled
        The scan, and the share of solid that the labels show.
    solid
        Positive inside the fitted grains and their neck, and 0 on their outline.
    profile
        For the voxels in the contact's plane: their distance from its axis, their share of solid
        as measured, and as the blurred model has it.
    """

    along: Floats
    across: Floats
    grey: Floats
    labelled: Floats
    solid: Floats | None = None
    profile: Floats | None = None


def section_of(scan: Scan, contact: Imaged, scanner: Scanner | None, fillet: float) -> Section:
    """Return the section through the one contact in `contact`, fitted if `scanner` is given."""
    half = contact.windows(scanner.mean_blur)[0, 0] if scanner else contact.neck[0] + _HALF_WIDTH
    reach = max(1.5 * half / contact.edges.min() + 4, contact.reach(scanner)[0] if scanner else 0)
    piece = scan.read(contact.centre, reach)
    along, across = (np.arange(-n, n + _STEP, _STEP) for n in (np.ceil(half), np.ceil(0.7 * half)))
    u, w = np.meshgrid(along, across)
    to_sample, centre = (
        contact.edges[:, None] * frames_of(contact.normal, np.ones(3))[0].T,
        np.zeros(3),
    )
    if scanner:
        batch = Batch(contact, scanner, cut_out(contact, scanner, piece, np.arange(1)))
        parameters = batch.fit(fillet).parameters
        crevice = crevice_between(parameters)
        to_sample, centre = batch.to_sample[0], crevice.centre[0]
    lengths = np.linalg.norm(to_sample, axis=0)
    grid = np.array([u.ravel(), 0 * u.ravel(), w.ravel()]) / lengths[:, None] + centre[:, None]
    voxels = (to_sample @ grid) / contact.edges[:, None] + (contact.centre - piece.block.start).T
    grey, labelled = (
        ndimage.map_coordinates(values, voxels, order=order, cval=np.nan).reshape(u.shape)
        for values, order in ((piece.grey, 0), ((piece.labels > 0).astype(np.float32), 1))
    )
    if not scanner:
        return Section(along, across, grey, labelled)

    shape = crevice.for_model(fillet * batch.across)[0]
    measured = batch.voxels[0]
    residual = model.linearize(measured, parameters[0], shape)[model.RESIDUAL]
    offsets = measured[:3].T - centre
    height = offsets @ crevice.normal[0]
    out = np.linalg.norm((offsets - height[:, None] * crevice.normal[0]) @ to_sample.T, axis=1)
    profile = np.array([out, 1 - measured[3], 1 - measured[3] + residual])[:, np.abs(height) < 0.5]
    solid = _depth_in_solid(grid, parameters[0], shape[2]).reshape(u.shape)
    return Section(along, across, grey, labelled, solid, profile)


def _depth_in_solid(grid: Floats, parameters: Floats, closed: float) -> Floats:
    a, b = model.distances(grid, parameters)
    return np.maximum(-np.minimum(a, b), (closed - a - b) / 2).astype(float)
