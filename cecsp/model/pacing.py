"""Lets a solve's time limit end a long pass over tasks, segments or steps.

On 100,000 tasks such a pass takes seconds, in code that knows of no solver. Outside a solve,
nothing interrupts it.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Final, TypeVar

Item = TypeVar("Item")

_ITEMS_PER_LOOK: Final = 64  # a task of 1,000 pieces takes about a millisecond

_look_at_clock: Final[ContextVar[Callable[[], None] | None]] = ContextVar("look", default=None)


@contextmanager
def pacing(look_at_clock: Callable[[], None] | None) -> Iterator[None]:
    """Let this thread's `paced` loops call a function that raises once the time is up."""
    token = _look_at_clock.set(look_at_clock)
    try:
        yield
    finally:
        _look_at_clock.reset(token)


def paced(items: Iterable[Item]) -> Iterable[Item]:
    """Return the same items, with a look at the clock now and then."""
    look_at_clock = _look_at_clock.get()
    return _with_looks(items, look_at_clock) if look_at_clock else items


def _with_looks(items: Iterable[Item], look_at_clock: Callable[[], None]) -> Iterator[Item]:
    for count, item in enumerate(items, 1):
        if count % _ITEMS_PER_LOOK == 0:
            look_at_clock()
        yield item
