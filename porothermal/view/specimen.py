"""Where the specimen lies in the scan, and the faces of a plate."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from porothermal.errors import InputError
from porothermal.result import Result
from porothermal.tables import without_units
from porothermal.units import AXES, format_length
from porothermal.view import style
from porothermal.view.page import Picture, Section, Table

_PIXELS = 400
_SIDES = ("first", "last")


def report_sections(result: Result) -> list[Section]:
    """Return the section on the specimen, or none where it fills the scan."""
    if "labels/specimen" not in result.arrays:
        return []
    caption = "The middle slices. What is tinted is left out; particles are counted in the box."
    items: list[Any] = [Table(_rows(result)), Picture(plot_specimen(result), caption)]
    if "surfaces" in result.tables:
        caption = (
            "The faces with their tilt removed: light is high, and the grey scale spans the "
            "heights' axis. Below, the middle line of each, with the elastic sheet that gives "
            "the thickness and the mode height that bounds the specimen."
        )
        items.append(Picture(plot_surfaces(result), caption))
    return [Section("Specimen", items)]


def _rows(result: Result) -> list[tuple[str, str]]:
    found = result.summary["specimen"]

    def length(value: float) -> str:
        return format_length(value) if result.voxel_size else f"{value:.4g} voxels"

    def box(bounds: list[list[int]]) -> str:
        return ", ".join(
            f"{a} {start}:{stop}" for a, (start, stop) in zip(AXES, bounds, strict=True)
        )

    shapes = {"plate": "plate across", "cylinder": "cylinder along", "irregular": "lump"}
    shape = shapes.get(found["kind"], f"the given {found['kind']}")
    rows = [
        (
            "Shape",
            f"{shape} {found.get('axis', '')}".strip() + f", {found['share']:.0%} of the scan",
        ),
        ("Counted in", box(found["bounds"])),
    ]
    solved = found["solve_bounds"].items()
    rows += [(f"Solved along {a} in", box(b)) for a, b in solved if b != found["bounds"]]
    if found.get("left_out"):
        rows.append(("Left out", ", ".join(found["left_out"])))
    if "diameter" in found:
        rows.append(("Diameter", length(found["diameter"])))
    if "thickness" in found:
        rough = [length(found["faces"][side]["roughness_rms"]) for side in _SIDES]
        rows += [
            ("Thickness between the sheets", length(found["thickness"])),
            ("Thickness between the mode heights", length(found["mode_thickness"])),
            ("Tilt", f"{found['tilt_degrees']:.1f}°"),
            ("RMS roughness, first and last face", " and ".join(rough)),
            ("Stiffness of the sheets", length(found["stiffness"])),
        ]
    return rows


def plot_specimen(result: Result) -> Figure:
    """Show three slices through the specimen, with its surroundings tinted and its bounds."""
    factor, unit = style.length_unit(result.voxel_size is not None)
    edges = np.array(result.voxel_size or (1.0, 1.0, 1.0)) * factor
    bounds, shape = np.array(result.summary["specimen"]["bounds"]), result.grey.shape
    mask, step = result.arrays.get("labels/specimen"), -(-max(shape) // _PIXELS)
    with style.styled(1, 3, (3.2, 3.0)) as (figure, panels):
        for axis, panel in enumerate(panels):
            middle = int(bounds[axis].mean())
            cut = tuple(middle if a == axis else slice(None, None, step) for a in range(3))
            grey = np.nan_to_num(np.asarray(result.grey[cut], float), posinf=0, neginf=0)
            if result.summary.get("kind") == "labels":
                grey = np.sign(grey)
            inside = np.ones(grey.shape, bool) if mask is None else np.asarray(mask[cut]) != 0
            low, high = np.percentile(grey[inside] if inside.any() else grey, (0.5, 99.5))
            image = ((grey - low) / (high - low or 1)).clip(0, 1)[..., None] * np.ones(3)
            image[~inside] = 0.55 * image[~inside] + 0.45 * np.array([0.34, 0.71, 0.91])
            down, right = (a for a in range(3) if a != axis)
            ends = (np.array([[0, n] for n in shape]) - 0.5) * edges[:, None]
            panel.imshow(image, extent=(*ends[right], *ends[down][::-1]))
            corners = (bounds - 0.5) * edges[:, None]
            outline = corners[right][[0, 1, 1, 0, 0]], corners[down][[0, 0, 1, 1, 0]]
            panel.plot(*outline, color=style.ORANGE, linewidth=1.5)
            panel.set(xlabel=f"{AXES[right]} ({unit})", ylabel=f"{AXES[down]} ({unit})")
    return figure


def plot_surfaces(result: Result) -> Figure:
    """Show the height maps of a plate's faces, and a line of each with its sheet and its mode."""
    if "surfaces" not in result.tables:
        raise InputError(f"{result.name} is no plate, so it has no height maps.")
    found = result.summary["specimen"]
    factor, unit = style.length_unit(result.voxel_size is not None)
    down, right = (axis for axis in AXES if axis != found["axis"])
    maps = (without_units(result.tables["surfaces"]) * factor).pivot(index=down, columns=right)
    heights = np.concatenate([maps[f"height_{side}"].to_numpy().ravel() for side in _SIDES])
    low, high = np.nanpercentile(heights, (4, 100))
    with style.styled(2, 2, (4.4, 2.9), height_ratios=(3, 2)) as (figure, panels):
        for side, (above, below) in zip(_SIDES, panels.T, strict=True):
            face, sheet = maps[f"height_{side}"], maps[f"sheet_{side}"]
            extent = (face.columns[0], face.columns[-1], face.index[-1], face.index[0])
            above.imshow(
                face.fillna(low).clip(low), cmap="gray", vmin=low, vmax=high, extent=extent
            )
            above.set(xlabel=f"{right} ({unit})", ylabel=f"{down} ({unit})")
            above.set_title(f"{side.capitalize()} face along {found['axis']}")
            row = len(face) // 2
            below.plot(face.iloc[row], color=style.GREY, linewidth=1, label="face")
            below.plot(sheet.iloc[row], color=style.BLUE, label="sheet")
            mode = found["faces"][side]["mode_height"] * factor
            below.plot(extent[:2], [mode, mode], "--", color=style.ORANGE, label="mode")
            below.set(xlabel=f"{right} ({unit})", ylabel=f"Height ({unit})")
            below.set_ylim(low, high + 0.3 * (high - low))
            below.legend(loc="upper center", ncols=3, borderaxespad=0)
    return figure
