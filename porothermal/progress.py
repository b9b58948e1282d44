"""Long steps announce themselves here; whoever listens decides how to show it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Update = Callable[[float], None]
"""Takes the share of a task that is done, from 0 to 1."""
Listener = Callable[[str], AbstractContextManager[Update]]

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


@contextmanager
def task(description: str) -> Iterator[Update]:
    """Announce a task, and yield the function that reports how far it has come."""
    listener = _listener.get()
    if listener is None:
        yield lambda done: None
    else:
        with listener(description) as update:
            yield update


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the tasks that start inside this block to `listener`; None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
