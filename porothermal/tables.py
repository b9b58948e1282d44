"""Column names that carry their unit: `area_m2`, or `area_vox2` without a voxel size."""

import re
from collections.abc import Mapping

import pandas as pd

_UNIT = re.compile(r"_(m|vox)([23]?)$")


def with_units(table: pd.DataFrame, powers: Mapping[str, int], in_metres: bool) -> pd.DataFrame:
    """Append the unit to the columns in `powers`, which gives each one's power of length."""
    unit = "m" if in_metres else "vox"
    names = {name: f"{name}_{unit}{power if power > 1 else ''}" for name, power in powers.items()}
    return table.rename(columns=names)


def without_units(table: pd.DataFrame) -> pd.DataFrame:
    """Strip the length units from the column names, so that code serves both kinds of table."""
    return table.rename(columns=lambda name: _UNIT.sub("", name))


def in_metres(table: pd.DataFrame) -> bool:
    """Tell whether a table's lengths are metres and not voxels."""
    return any(match[1] == "m" for match in map(_UNIT.search, table.columns) if match)
