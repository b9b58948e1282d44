"""How much memory an analysis may use."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from porothermal.errors import InputError
from porothermal.units import format_bytes, parse_positive

MIN_MEMORY = 2**28
_DEFAULT_SHARE = 0.75


def memory_budget(memory: str | float | None = None) -> int:
    """Return the budget in bytes: the one given, or three quarters of what this process may use.

    >>> memory_budget("4 GiB")
    4294967296
    """
    if memory is None:
        import psutil

        # The total, not what is free now, so that a rerun takes the same decisions.
        return int(_DEFAULT_SHARE * min([psutil.virtual_memory().total, *cgroup_limits()]))
    budget = int(parse_positive(memory, "memory"))
    if budget < MIN_MEMORY:
        raise InputError(
            f"A memory budget of {format_bytes(budget)} is too small: the least is "
            f"{format_bytes(MIN_MEMORY)}. Give it with a unit, such as 4GiB."
        )
    return budget


def cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """Yield the limits that a container or a job scheduler set on this process and its parents."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        file = "memory.limit_in_bytes" if controllers else "memory.max"
        group = PurePosixPath(name.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # absent, or "max"
                yield int((root / "sys/fs/cgroup" / controllers / level / file).read_text())
