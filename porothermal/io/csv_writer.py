"""Write tables as CSV in which users' text stays text."""

import os
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `table` as UTF-8, without its index.

    Text that a spreadsheet would run as a formula gets an apostrophe in front. Numbers keep all
    their digits.
    """
    safe = table.rename(columns=_as_text)
    for place, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(place, safe.iloc[:, place].astype(object).map(_as_text))
    safe.to_csv(path, index=False, lineterminator="\n", errors="backslashreplace")


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")  # a bare return is left unquoted
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
