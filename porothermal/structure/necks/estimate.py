"""From a scan and its labels to the table of true contacts."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from porothermal.errors import InputError
from porothermal.structure.faces import as_labels
from porothermal.structure.measure import measure_structure
from porothermal.structure.necks import doubts
from porothermal.structure.necks.calibration import Known, calibrate
from porothermal.structure.necks.contacts import HIDDEN, Fitted, Imaged, fit_contacts, fit_fillet
from porothermal.structure.necks.geometry import neck_radius
from porothermal.structure.necks.model import WIDEST_NECK, Floats
from porothermal.structure.necks.patches import Scan
from porothermal.structure.necks.porosity import grey_porosity
from porothermal.structure.necks.scanner import Scanner
from porothermal.tables import in_metres, with_units, without_units
from porothermal.units import AXES, Triple
from porothermal.volume import VoxelSize, as_array, edges_of

Flags = NDArray[np.bool_]

ASSUMED_BLUR = 1.5  # voxels: that of a poor scan, for volumes that cannot tell
_LEAST_KEPT = 0.05  # of an imaged area; Miettinen's bronze needed 0.075 to 0.195
_RESOLVED = 15.0  # squared neck radius over blur times grain radius: blur then adds under a tenth
_WIDEST = 0.75  # neck radius over the smaller grain's, beyond which there is no crevice
_FEWEST_FITS = 8
_POWERS = {"area": 2, "area_stderr": 2, "area_low": 2, "area_high": 2, "gap": 1, "grain_radius": 1}


@dataclass(frozen=True)
class TrueContacts:
    """The contacts of the material behind a scan.

    Attributes
    ----------
    contacts
        The table of `find_contacts`, with the best estimate in `area_m2` and further columns.
    scanner
        The blur, noise and grey levels, or None where the contacts stand as imaged.
    fillet
        The necks' radius of rounding, in the table's unit of length: best, lowest and highest.
    porosity
        From the grey values, and so free of the threshold's bias. None where it is in doubt.
    model_error
        The relative error in conductivity, at 95 %, that the areas' bounds do not cover.
    """

    contacts: pd.DataFrame
    scanner: Scanner | None = None
    fillet: Triple = (0.0, 0.0, 0.0)
    porosity: float | None = None
    model_error: float = 0.0
    warnings: tuple[str, ...] = ()


def true_contacts(
    grey: Any,
    labels: Any,
    voxel_size: VoxelSize = None,
    *,
    mask: Any = None,
    chunk: int | None = None,
) -> TrueContacts:
    """Estimate each contact's true area, or the gap where two grains only seem to touch.

    Parameters
    ----------
    grey, labels
        The scan as it was reconstructed, and its particles.
    mask
        True inside the specimen. Voxels outside have no say.
    chunk
        Edge of the blocks in voxels. It never changes the result.
    """
    size = edges_of(grey, voxel_size)
    scan = Scan(as_array(grey, "The scan"), as_labels(labels), mask, chunk)
    if tuple(scan.grey.shape) != tuple(scan.labels.shape):
        raise InputError(f"The labels have the shape {scan.labels.shape}, not {scan.grey.shape}.")
    found = measure_structure(labels, size, chunk=chunk)
    bounds = tuple((0, n) for n in scan.grey.shape)
    return correct(scan, Sample(found.particles, found.contacts, size), bounds, Known())


class Sample:
    """The tables of a sample in voxels. `unit` is the edge of a cube with a voxel's volume."""

    def __init__(
        self, particles: pd.DataFrame, contacts: pd.DataFrame, size: Triple | None
    ) -> None:
        spacing = np.array(size or (1.0, 1.0, 1.0))
        self.table, self.unit = contacts, float(np.cbrt(spacing.prod()))
        grains, pairs = without_units(particles), without_units(contacts)
        radii = np.cbrt(grains["volume"].to_numpy() * 3 / (4 * np.pi)) / self.unit
        cut = grains["on_border"].to_numpy()
        self.radius = _typical(radii, radii**3, cut) if len(grains) else 1.0
        roundness = (
            4 * np.pi * (radii * self.unit) ** 2 / np.maximum(grains["surface"].to_numpy(), 1e-300)
        )
        self.roundness = _typical(roundness, radii**3, cut) if len(grains) else 1.0
        ids = pairs[["id_a", "id_b"]].to_numpy(np.int64)
        rows = pd.Index(grains["id"]).get_indexer(ids.ravel()).reshape(-1, 2)
        edges = spacing / self.unit
        normal = pairs[[f"normal_{axis}" for axis in AXES]].to_numpy(float) * edges
        slant = np.sqrt((normal**2).sum(axis=1))
        self.area = pairs["area_imaged"].to_numpy(float) / self.unit**2
        self.on_border = pairs["on_border"].to_numpy(bool)
        self.imaged = Imaged(
            ids,
            pairs[list(AXES)].to_numpy(float) / spacing,
            normal / slant[:, None],
            np.sqrt(self.area * slant / np.pi),
            np.where(cut, np.maximum(radii, self.radius), radii)[rows],
            edges,
        )
        self.anchors = grains.loc[radii > self.radius / 2, list(AXES)].to_numpy(float) / spacing

    def least_area(self, blur: float) -> Floats:
        """Return what is left of each contact if `blur` has hidden all that it can."""
        hidden = np.pi * HIDDEN * blur * self.imaged.radius
        return np.maximum(self.area - hidden, _LEAST_KEPT * self.area)

    def with_columns(self, **columns: Any) -> pd.DataFrame:
        """Return the table of contacts with `columns`, which are given in voxels."""
        scaled = {k: v * self.unit ** _POWERS[k] if k in _POWERS else v for k, v in columns.items()}
        added = with_units(pd.DataFrame(scaled, self.table.index), _POWERS, in_metres(self.table))
        return self.table.assign(**added)


def _typical(values: Floats, weights: Floats, cut: Flags) -> float:
    """Return the weighted median over the whole particles, or over all if the whole are few."""
    whole = ~cut if weights[~cut].sum() > 0.1 * weights.sum() else np.ones(cut.size, bool)
    return float(np.quantile(values[whole], 0.5, weights=weights[whole], method="inverted_cdf"))


def as_imaged(sample: Sample, blur: float | None, warning: str) -> TrueContacts:
    """Return the contacts as they are imaged, with the bounds that a blur leaves them."""
    blur = blur or ASSUMED_BLUR
    low = sample.least_area(blur)
    table = sample.with_columns(
        area_stderr=(sample.area - low) / 2,
        area_low=low,
        area_high=sample.area,
        gap=0.0,
        grain_radius=sample.imaged.radius,
        share_inside=1.0,
        fitted=False,
    )
    # Blur rounds a surface, and staircases narrow every path, by a fraction of a voxel.
    error = min(1 / sample.radius, 0.3)
    return TrueContacts(table, model_error=error, warnings=(warning.format(blur=blur),))


def correct(
    scan: Scan,
    sample: Sample,
    bounds: tuple[tuple[int, int], ...],
    known: Known,
    fillet: float | None = None,
) -> TrueContacts:
    """Measure the scanner, and fit the contacts that it does not resolve. `fillet` is in voxels."""
    imaged, scanner = sample.imaged, None
    if len(sample.anchors):
        scanner = calibrate(scan, sample.anchors, sample.radius, imaged.edges, bounds, known)
    if scanner is None:
        return as_imaged(sample, known.blur, doubts.NO_SURFACE)
    blur = scanner.mean_blur
    tried = imaged.neck**2 < _RESOLVED * blur * imaged.radius
    tried &= imaged.neck < np.minimum(_WIDEST * imaged.radii.min(axis=1), (WIDEST_NECK - 4) * blur)
    coarseness = blur**2 / sample.radius
    fillets: Triple = (fillet or 0.0,) * 3
    if fillet is None and tried.any():
        clear = tried & ~sample.on_border
        chosen = clear if clear.sum() >= _FEWEST_FITS else tried
        fillets = _fillet_range(*fit_fillet(scan, imaged[chosen], scanner), coarseness)
    fits = fit_contacts(scan, imaged[tried], scanner, fillets[0])
    good = _plausible(fits, imaged[tried], fillets[0])
    fitted = tried.copy()
    fitted[tried] = good
    roughness = float(np.median(fits.roughness)) if tried.any() else 0.0
    inner = ~sample.on_border[tried]
    failed = float((~good & inner).sum() / max(inner.sum(), _FEWEST_FITS))
    warnings = doubts.doubts(sample.radius, blur, roughness, failed, sample.roundness)

    # What all fits may be off by together, in the overlap of the grains
    shift = float(np.hypot(0.01 + 0.2 * coarseness + 0.1 * abs(scanner.halo), roughness))
    columns = _columns(
        sample,
        Fitted(*(c[good] for c in dataclasses.astuple(fits))),
        fitted,
        tried & ~fitted,
        fillets,
        shift,
        blur,
    )
    error = 0.025 + 0.25 / sample.radius
    if warnings:
        columns["area_low"] = np.minimum(columns["area_low"], sample.least_area(blur))
        columns["area_high"] = np.maximum(columns["area_high"], sample.area)
        error += min(blur / sample.radius, 0.3)
    best, low, high = (value * sample.unit for value in fillets)
    porosity = None if warnings else grey_porosity(scan, scanner)
    table = sample.with_columns(**columns, fitted=fitted)
    return TrueContacts(table, scanner, (best, low, high), porosity, error, tuple(warnings))


def _fillet_range(square: float, stderr: float, coarseness: float) -> Triple:
    """Return the best, lowest and highest fillet. Necks count as sharp unless the scan says not."""
    error = np.hypot(stderr, 0.001 + 0.03 * coarseness + 0.06 * max(square, 0))
    best = square if square > max(3 * error, 0.01) else 0.0
    low, high = min(max(square - 2 * error, 0), best), max(square, 0) + 2 * error
    return float(np.sqrt(best)), float(np.sqrt(low)), float(np.sqrt(high))


def _plausible(fits: Fitted, imaged: Imaged, fillet: float) -> Flags:
    """Tell which fits describe a crevice at the imaged contact, about as well as the others do."""
    usual = np.median(fits.roughness) if fits.roughness.size else 0.0
    bend = fits.curvature * imaged.radius
    inside = neck_radius(fits.least, fits.curvature, fillet) * np.sqrt(fits.inside)
    return (
        (fits.offset < 0.8)
        & (bend > 0.2)
        & (bend < 5)
        & (fits.least_stderr < 0.6)
        & (fits.roughness < 0.25 + 2 * usual)
        & (inside < imaged.neck + 1)
    )


def _columns(
    sample: Sample,
    fits: Fitted,
    fitted: Flags,
    failed: Flags,
    fillets: Triple,
    shift: float,
    blur: float,
) -> dict[str, Floats]:
    def area(fillet: float, closer: Floats | float) -> Floats:
        return np.pi * neck_radius(fits.least - closer, fits.curvature, fillet) ** 2 * fits.inside

    best, stderr = area(fillets[0], 0), np.hypot(fits.least_stderr, fits.roughness / 2)
    scatter = (area(fillets[0], stderr) - area(fillets[0], -stderr)) / 2
    low, high = area(fillets[1], -shift), area(fillets[2], shift)
    found = {
        "area": best,
        "area_stderr": np.hypot(scatter, (high - low) / 4),
        "area_low": np.minimum(low, best),
        "area_high": np.maximum(high, best),
        "gap": np.where(best > 0, 0, np.maximum(fits.least, 0)),
        "grain_radius": 1 / fits.curvature,
        "share_inside": fits.inside,
    }
    # Where a fit failed, blur is taken to have added what it typically did where it worked.
    imaged, radius = sample.area, sample.imaged.radius
    whole = (best > 0) & ~sample.on_border[fitted]
    added = ((imaged[fitted] - best) / (np.pi * radius[fitted]))[whole]
    hidden = (
        np.pi * radius * (max(np.median(added), 0) if added.size >= _FEWEST_FITS else HIDDEN * blur)
    )
    kept = np.maximum(imaged - hidden * np.where(sample.on_border, 0.5, 1), 0)
    guess = np.where(failed, kept, imaged)
    doubt = np.minimum(hidden, imaged) * np.where(failed, 0.4, 0.3)
    columns = {
        "area": guess,
        "area_stderr": doubt,
        "area_low": np.maximum(guess - doubt, 0),
        "area_high": np.minimum(guess + doubt, imaged),
        "gap": np.where(guess > 0, 0, np.maximum(hidden - imaged, 0) / (np.pi * radius)),
        "grain_radius": radius,
        "share_inside": np.ones(imaged.size),
    }
    for name, values in found.items():
        columns[name][fitted] = values
    return columns
