"""A self-contained HTML page from text, tables and figures. All text is escaped."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from porothermal import __version__
from porothermal.view import style
from porothermal.view.slices import data_url

_DPI = 130
_SHOWN_DPI = 100  # pictures are drawn finer than they are shown, for print and for phones


@dataclass(frozen=True)
class Table:
    """Rows of text under an optional header."""

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()


@dataclass(frozen=True)
class Picture:
    """A figure with the caption that also serves as its alternative text."""

    figure: Figure
    caption: str

    @property
    def columns(self) -> list[tuple[str, int]]:
        """The data URL and width of each column of panels. A phone shows one below the other."""
        pixels = style.pixels(self.figure, _DPI)
        return [
            (data_url(Image.fromarray(part), lossless=True), part.shape[1] * _SHOWN_DPI // _DPI)
            for part in np.split(pixels, _gutters(self.figure, pixels), axis=1)
        ]


@dataclass(frozen=True)
class Tiles:
    """Key figures in large type, each as (quantity, value, note)."""

    figures: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Stack:
    """Slices across one axis: for each its label, and the data URL of each layer."""

    name: str
    labels: Sequence[str]
    layers: Sequence[Mapping[str, str]]
    aspect: float
    scale_bar: tuple[float, str]


@dataclass(frozen=True)
class Slider:
    """Stacks to slide through. `overlays` gives each one's legend, and `shown` start visible."""

    stacks: Sequence[Stack]
    overlays: Mapping[str, Sequence[tuple[str, Sequence[str]]]]
    shown: Sequence[str]
    caption: str


@dataclass(frozen=True)
class Card:
    """A sample in brief. Each picture is (data URL, width over height, caption)."""

    title: str
    pictures: Sequence[tuple[str, float, str]] = ()
    rows: Sequence[Sequence[str]] = ()
    warnings: Sequence[str] = ()
    link: str | None = None


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A string is a paragraph."""

    title: str
    items: Sequence[str | Table | Picture | Tiles | Slider | Card]


def render_page(title: str, sections: Sequence[Section], warnings: Sequence[str] = ()) -> str:
    """Return the page. The warnings follow the first section, which should hold the answer."""
    return render("page.html", title=title, sections=sections, warnings=warnings)


def render(template: str, **content: Any) -> str:
    """Fill one of the package's templates."""
    text = _templates().get_template(template).render(version=__version__, **content)
    # A file's name may hold bytes that are not text, and those cannot be written as UTF-8.
    return text.encode(errors="replace").decode()


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("porothermal.view"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda item: type(item).__name__
    templates.filters["subscripts"] = _subscripts
    return templates


def _subscripts(text: str) -> Markup:
    return Markup(re.sub(r"\bk_([es])\b", r"k<sub>\1</sub>", str(escape(text))))


def _gutters(figure: Figure, pixels: NDArray[np.uint8]) -> list[int]:
    """Return where the picture can be cut between columns of panels that stand alone."""
    places = [panel.get_subplotspec() for panel in figure.axes]
    shared = any(len(panel.get_shared_y_axes().get_siblings(panel)) > 1 for panel in figure.axes)
    if shared or not places or any(place is None or len(place.colspan) > 1 for place in places):
        return []
    columns: dict[int, list[Any]] = {}
    for panel, place in zip(figure.axes, places, strict=True):
        assert place is not None
        columns.setdefault(place.colspan.start, []).append(panel.get_position().intervalx)
    spans = sorted((np.min(ends), np.max(ends)) for ends in columns.values())
    blank = pixels.min(axis=0).min(axis=1) == 255
    cuts = []
    for (_, left), (right, _) in itertools.pairwise(spans):
        start, stop = int(left * blank.size), int(right * blank.size)
        runs = np.flatnonzero(np.diff(blank[start:stop], prepend=False, append=False))
        if runs.size == 0 or figure.legends or figure.texts:
            return []
        cuts.append(start + int(runs.reshape(-1, 2)[np.argmax(runs[1::2] - runs[::2])].mean()))
    return cuts
