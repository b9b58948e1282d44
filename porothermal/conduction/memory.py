"""Refuse a solve that cannot fit, before it starts."""

import sys

from porothermal.errors import InputError
from porothermal.units import format_bytes

_UNCHECKED = 2**26  # bytes


def free_memory() -> int:
    """Return the bytes that this process can still take."""
    import psutil

    held = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        for kind, used in ((resource.RLIMIT_AS, held.vms), (resource.RLIMIT_DATA, held.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(limit - used)
    return max(0, min(room))


def require_memory(needed: float, what: str) -> None:
    """Raise unless `needed` more bytes are free."""
    if needed > _UNCHECKED and needed > (free := free_memory()):
        raise InputError(
            f"{what} needs {format_bytes(needed)} of memory, but {format_bytes(free)} is free. "
            "Crop the volume, or solve it in pieces with `subvolumes`."
        )
