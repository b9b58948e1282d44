"""The report of one analysed sample."""

from pathlib import Path

from porothermal.result import Result
from porothermal.view import digest, plots
from porothermal.view.page import Picture, Section, Table, render_page


def write_report(result: Result, path: Path) -> None:
    """Write the report as one HTML file that needs no network and no OpenGL."""
    header, rows = digest.conductivity_rows(result)
    settings = [(name, str(value)) for name, value in result.summary["settings"].items()]
    slices = Picture(plots.plot_slices(result), "The middle slices, and their particles.")
    spread = Picture(plots.plot_distributions(result), "What the border cuts is left out.")
    curves = Picture(plots.plot_theory(result), "This sample beside the curves for empty pores.")
    sections = [
        Section("Result", [Table(rows, header), Table(digest.sample_rows(result))]),
        Section("Segmentation", [slices]),
        Section("Distributions", [spread]),
        Section("Theory", [curves]),
        Section("Settings", [Table(settings)]),
    ]
    path.write_text(render_page(result.name, sections, result.warnings), encoding="utf-8")
