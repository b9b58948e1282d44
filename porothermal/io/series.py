"""Sort the files of a folder into numbered series, by their names alone."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from porothermal.errors import InputError
from porothermal.io.sources import Entry

_DIGITS = re.compile(r"[0-9]+")
_NAMED_GAPS = 5


@dataclass(frozen=True)
class Series:
    """Files whose names differ in a running number, in its order. `pattern` has a * for it."""

    pattern: str
    entries: tuple[Entry, ...]
    numbers: tuple[int, ...]

    def step(self) -> int:
        """Return the step of the numbering, and refuse a gap or a number that comes twice."""
        steps = [b - a for a, b in pairwise(self.numbers)]
        step = min(steps, default=1)
        if step == 0:
            first, second = self.entries[steps.index(0) :][:2]
            raise InputError(f"{first.name} and {second.name} have the same number. Remove one.")
        gaps = [
            f"{_span(self.numbers[n] + step, self.numbers[n + 1] - step)} (between "
            f"{self.entries[n].name} and {self.entries[n + 1].name})"
            for n, size in enumerate(steps)
            if size != step
        ]
        if gaps:
            more = f", and {len(gaps) - _NAMED_GAPS} more" if len(gaps) > _NAMED_GAPS else ""
            raise InputError(
                f"The slices {self.pattern} have a gap in their numbering. Missing: "
                f"{', '.join(gaps[:_NAMED_GAPS])}{more}. Restore what is missing, or give a "
                "pattern that matches one unbroken run."
            )
        return step


def _span(first: int, last: int) -> str:
    return f"{first} to {last}" if last > first else str(first)


def natural_key(name: str) -> list[str | int]:
    """Return the key that sorts slice2 before slice10."""
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


def find_series(entries: Iterable[Entry]) -> list[Series]:
    """Return the series among files, the longest first. A lone file is a series of one."""
    alike = defaultdict(list)
    for entry in entries:
        ending = entry.place.suffix.lower().replace(".tiff", ".tif")
        alike[entry.place.parent, _DIGITS.sub("0", entry.place.stem.lower()), ending].append(entry)
    found = [series for group in alike.values() for series in _split(group)]
    return sorted(found, key=lambda series: (-len(series.entries), series.pattern))


def _split(entries: Sequence[Entry]) -> list[Series]:
    """Split names that differ only in digits, as rec1_0001 and rec2_0001 do."""
    rows = [tuple(map(int, _DIGITS.findall(entry.place.stem))) for entry in entries]
    if len(entries) == 1 or not rows[0]:
        return [Series(entry.name, (entry,), (0,)) for entry in entries]
    counts = [len(set(column)) for column in zip(*rows, strict=True)]
    running = max(range(len(counts)), key=lambda place: (counts[place], place))
    # A number that differs in every name, such as a position, goes along with the index.
    along = [place for place, count in enumerate(counts) if count == len(rows)]
    running = min(
        along, key=lambda p: max(r[p] for r in rows) - min(r[p] for r in rows), default=running
    )
    groups = defaultdict(list)
    for row, entry in zip(rows, entries, strict=True):
        fixed = () if along else row[:running] + row[running + 1 :]
        groups[fixed].append((row[running], entry))
    return [_series(sorted(group, key=lambda pair: pair[0]), running) for group in groups.values()]


def _series(members: list[tuple[int, Entry]], running: int) -> Series:
    numbers, entries = zip(*members, strict=True)
    name = entries[0].name
    start, stop = list(_DIGITS.finditer(name))[running].span()
    return Series(f"{name[:start]}*{name[stop:]}" if len(entries) > 1 else name, entries, numbers)
