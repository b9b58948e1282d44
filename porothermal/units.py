"""Text such as "3.03 um" to SI, once, at the edge."""

import math
import re
import unicodedata
from collections.abc import Sequence
from numbers import Real

from porothermal.errors import InputError

Triple = tuple[float, float, float]
AXES = "zyx"

# A table, because a unit registry takes longer to load than the whole command line.
# Keys are spelled as `_normalise` leaves them.
_UNITS: dict[str, dict[str, float]] = {
    "length": {
        "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "pm": 1e-12,
        "meter": 1.0, "centimeter": 1e-2, "millimeter": 1e-3, "micrometer": 1e-6,
        "nanometer": 1e-9, "picometer": 1e-12, "micron": 1e-6, "angstrom": 1e-10, "å": 1e-10,
        "in": 0.0254, "inch": 0.0254,
    },
    "time": {
        "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "sec": 1.0,
        "second": 1.0, "millisecond": 1e-3, "minute": 60.0, "hour": 3600.0,
    },
    "frequency": {"hz": 1.0, "khz": 1e3, "fps": 1.0},
    "temperature": {"k": 1.0, "c": 1.0, "f": 5 / 9},
    "conductivity": {"w/mk": 1.0, "w/m/k": 1.0, "w/cmk": 100.0},
    "conductance": {"w/m2k": 1.0, "w/m2/k": 1.0, "kw/m2k": 1e3},
    "diffusivity": {"m2/s": 1.0, "cm2/s": 1e-4, "mm2/s": 1e-6},
    "density": {"kg/m3": 1.0, "g/cm3": 1e3, "g/cc": 1e3},
    "heat capacity": {"j/kgk": 1.0, "j/kg/k": 1.0, "j/gk": 1e3, "kj/kgk": 1e3},
    "volumetric heat capacity": {
        "j/m3k": 1.0, "j/m3/k": 1.0, "kj/m3k": 1e3, "mj/m3k": 1e6, "j/cm3k": 1e6,
    },
    "contact resistance": {"m2k/w": 1.0, "cm2k/w": 1e-4, "mm2k/w": 1e-6},
    "area": {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6, "um2": 1e-12, "nm2": 1e-18},
    "heat flux": {
        "w/m2": 1.0, "kw/m2": 1e3, "w/cm2": 1e4, "mw/cm2": 10.0, "mw/mm2": 1e3, "w/mm2": 1e6,
    },
    "power": {"w": 1.0, "mw": 1e-3, "kw": 1e3},
    "energy": {"j": 1.0, "mj": 1e-3, "kj": 1e3},
    "memory": {
        "b": 1.0, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
        "kib": 2.0**10, "mib": 2.0**20, "gib": 2.0**30, "tib": 2.0**40,
        "k": 2.0**10, "m": 2.0**20, "g": 2.0**30, "t": 2.0**40,
    },
    "number": {"%": 0.01},
}  # fmt: skip
_KELVIN_OFFSET = {"c": 273.15, "f": 459.67 * 5 / 9}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def _normalise(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower()
    unit = unit.replace("\N{GREEK SMALL LETTER MU}", "u").replace("metre", "meter")
    unit = re.sub(r"[\s()*·⋅^°]|deg(?:rees?)?", "", unit)
    unit = {"celsius": "c", "kelvin": "k", "fahrenheit": "f"}.get(unit, unit)
    return unit[:-1] if len(unit) > 4 and unit.isalpha() and unit.endswith("s") else unit


def unit_scale(unit: str, kind: str) -> tuple[float, float] | None:
    """Return (factor, offset) with SI = factor * value + offset, or None for an unknown unit."""
    key = _normalise(unit)
    if key not in _UNITS[kind]:
        return None
    return _UNITS[kind][key], _KELVIN_OFFSET.get(key, 0.0) if kind == "temperature" else 0.0


def parse_quantity(value: str | float, kind: str, name: str | None = None) -> float:
    """Return `value` in SI. A bare number is SI already.

    >>> parse_quantity("2 mm", "length")
    0.002
    """
    name = name or kind
    if not isinstance(value, str):
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}.")
        return float(value)
    match = _QUANTITY.fullmatch(value.replace("\N{MINUS SIGN}", "-"))
    if match is None:
        raise InputError(f"{name}: {value!r} does not start with a number.")
    digits, unit = match.groups()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f"{name}: the comma in {value!r} is ambiguous. "
            f"Write {digits.replace(',', '.')} or {digits.replace(',', '')}."
        )
    scale = unit_scale(unit, kind) if unit else (1.0, 0.0)
    if scale is None:
        known = ", ".join(list(_UNITS[kind])[:5])
        raise InputError(f"{name}: {unit!r} in {value!r} is not a unit of {kind} (try {known}).")
    # 15 digits, so that "3.03 um" gives exactly the float 3.03e-6
    number = float(f"{float(digits.replace(',', '.')) * scale[0] + scale[1]:.15g}")
    return parse_quantity(number, kind, name)


def parse_positive(value: str | float, kind: str, name: str | None = None) -> float:
    """Return `value` in SI, and refuse zero and below."""
    number = parse_quantity(value, kind, name)
    if number <= 0:
        raise InputError(f"{name or kind} must be above zero, not {value}.")
    return number


def parse_voxel_size(value: str | float | Sequence[str | float]) -> Triple:
    """Return the voxel's edges (z, y, x) in metres, from one edge or three.

    >>> parse_voxel_size("4,2,2 um")
    (4e-06, 2e-06, 2e-06)
    """
    parts: list[str | float]
    if isinstance(value, str):
        splits = (re.split(pattern, value.strip()) for pattern in (r"[x\u00d7;]", ",", r"\s+"))
        words = next((split for split in splits if len(split) == 3), [value])
        last = _QUANTITY.fullmatch(words[-1])
        unit = last[2] if last else ""
        parts = [word + unit if word.strip()[-1:].isdigit() else word for word in words]
    else:
        parts = list(value) if hasattr(value, "__len__") else [value]  # type: ignore[arg-type,list-item]
    if len(parts) not in (1, 3):
        raise InputError(f"A voxel size has one edge or three (z, y, x), not {len(parts)}.")
    z, y, x = [parse_positive(part, "length", "voxel size") for part in parts] * (3 // len(parts))
    return z, y, x


def parse_axis(axis: int | str) -> int:
    """Return 0, 1 or 2 for an axis given by number or as z, y or x."""
    names = {"z": 0, "y": 1, "x": 2, "0": 0, "1": 1, "2": 2, "-3": 0, "-2": 1, "-1": 2}
    key = str(axis).strip().lower()
    if key not in names:
        raise InputError(f"The axis must be z, y or x (0, 1 or 2), not {axis!r}.")
    return names[key]


def parse_axes(axes: int | str | Sequence[int | str]) -> tuple[int, ...]:
    """Return the axes meant by "z", "all", "z,x", 0 or a list of such."""
    if isinstance(axes, str):
        if axes.strip().lower() == "all":
            return (0, 1, 2)
        axes = re.split(r"[,\s]+", axes.strip())
    return tuple(sorted({parse_axis(a) for a in (axes if isinstance(axes, Sequence) else [axes])}))


def format_length(metres: float) -> str:
    """Return a length with the prefix that suits it, such as "3.03 µm"."""
    for unit, size in (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6)):
        if abs(metres) >= size:
            return f"{metres / size:.4g} {unit}"
    return f"{metres / 1e-9:.4g} nm"


def format_bytes(count: float) -> str:
    """Return a size such as "1.5 GiB"."""
    for unit, power in (("TiB", 40), ("GiB", 30), ("MiB", 20)):
        if count >= 2**power:
            return f"{count / 2**power:.1f} {unit}"
    return f"{count / 2**10:.1f} KiB"
