"""Plots of one analysed sample. Each function returns its figure."""

import numpy as np
from matplotlib.figure import Figure

from porothermal import theory
from porothermal.result import Result
from porothermal.tables import without_units
from porothermal.units import AXES
from porothermal.view import style
from porothermal.view.digest import ESTIMATES


def plot_slices(result: Result) -> Figure:
    """Show the middle slice across each axis: the scan above, its particles below."""
    factor, unit = style.length_unit(result.voxel_size is not None)
    shape = result.labels.shape
    lengths = np.multiply(shape, result.voxel_size or 1.0) * factor
    colours = 0.25 + 0.75 * np.random.default_rng(0).random((251, 3))
    with style.styled(2, 3, (3.2, 3.1)) as (figure, panels):
        for axis in range(3):
            cut = tuple(n // 2 if a == axis else slice(None) for a, n in enumerate(shape))
            down, right = (a for a in range(3) if a != axis)
            labels = np.asarray(result.labels[cut]).astype(np.int64)
            images = (result.grey[cut], colours[labels % 251] * (labels > 0)[..., None])
            for panel, image in zip(panels[:, axis], images, strict=True):
                panel.imshow(image, cmap="gray", extent=(0, lengths[right], lengths[down], 0))
                panel.set(xlabel=f"{AXES[right]} ({unit})", ylabel=f"{AXES[down]} ({unit})")
    return figure


def plot_distributions(result: Result) -> Figure:
    """Show the sizes and contacts of the particles that the border does not cut."""
    factor, unit = style.length_unit(result.voxel_size is not None)
    particles = without_units(result.particles).query("not on_border")
    contacts = without_units(result.contacts).query("not on_border and area > 0")
    series = {
        f"Particle diameter ({unit})": np.cbrt(6 / np.pi * particles["volume"]) * factor,
        "Contacts per particle": particles["contacts"],
        f"Contact area ({unit}²)": contacts["area"] * factor**2,
        f"Total contact area per particle ({unit}²)": particles["contact_area"] * factor**2,
    }
    with style.styled(2, 2, (4.4, 2.7)) as (figure, panels):
        for panel, (label, values) in zip(panels.flat, series.items(), strict=True):
            whole = values.dtype.kind == "i" and len(values) > 0
            bins = np.arange(values.max() + 2) - 0.5 if whole else 24
            panel.hist(values.astype(np.float32), bins, edgecolor="white", linewidth=0.5)
            panel.set(xlabel=label, ylabel="Count")
    return figure


def plot_theory(result: Result) -> Figure:
    """Set the estimates of k_e/k_s beside the mixture curves."""
    porosity = np.linspace(0, 1, 201)
    ratios = result.k_ratio()
    with style.styled(size=(6.4, 4.0)) as (figure, panel):
        panel.plot(porosity, theory.maxwell_eucken(porosity), c=style.GREY, label="Maxwell-Eucken")
        medium = theory.effective_medium(porosity)
        panel.plot(porosity, medium, "--", c=style.GREY, label="Effective medium")
        shown = [key for key in ESTIMATES if isinstance(ratios.get(key), float)]
        for key, marker in zip(shown, "osD^v", strict=False):
            panel.plot(result.porosity, ratios[key], marker, label=ESTIMATES[key])
        panel.set(xlabel="Porosity", ylabel="$k_e/k_s$", xlim=(0, 1), ylim=(0, None))
        panel.legend()
    return figure
