"""The one look of all plots. It never touches matplotlib's global settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which colour-blind readers can tell apart
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, GREY = "#56B4E9", "#CC79A7", "#666666"
COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PINK, GREY)

_SETTINGS: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}


@contextmanager
def styled(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (4.6, 3.4), **options: Any
) -> Iterator[tuple[Figure, Any]]:
    """Yield a figure and its axes to draw on. `size` is that of one panel, in inches."""
    with mpl.rc_context(_SETTINGS):
        figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
        yield figure, figure.subplots(rows, columns, **options)


def literal(text: str) -> str:
    """Return a user's text so that matplotlib draws it as it is, and not as a formula."""
    return text.replace("$", r"\$")


def length_unit(in_metres: bool) -> tuple[float, str]:
    """Return the factor and the unit in which plots of a scan show lengths."""
    return (1e6, "µm") if in_metres else (1.0, "voxel")
