"""A self-contained HTML page from text, tables and figures. All text is escaped."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import jinja2
from matplotlib.figure import Figure

from porothermal import __version__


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
    def source(self) -> str:
        """The figure as a data URL."""
        png = io.BytesIO()
        self.figure.savefig(png, format="png", dpi=120, metadata={"Software": None})
        return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A string is a paragraph."""

    title: str
    items: Sequence[str | Table | Picture]


def render_page(title: str, sections: Sequence[Section], warnings: Sequence[str] = ()) -> str:
    """Return the page. The warnings follow the first section, which should hold the answer."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("porothermal.view"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        title=title, sections=sections, warnings=warnings, version=__version__
    )
