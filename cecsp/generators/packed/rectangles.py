"""Rectangles of time and usage that fill the capacity from the first date to the last."""

import random
from collections.abc import Sequence
from typing import Final, NamedTuple

_SHARED_END_PERCENT: Final = 40  # unless blocks end together, the gaps that they leave only narrow


class Rectangle(NamedTuple):
    """A constant usage between two dates."""

    start: int
    end: int
    usage: int


def pack(
    rng: random.Random, count: int, capacity: int, usages: range, durations: range
) -> list[Rectangle]:
    """Return this many rectangles, which leave less than the least usage free at any time."""
    if count * usages[0] < capacity:
        raise ValueError(f"{count} rectangles may be too few to fill the capacity")
    while True:
        rectangles = _fill(rng, count, capacity, usages, durations)
        if len(rectangles) == count:
            return rectangles


def _fill(
    rng: random.Random, count: int, capacity: int, usages: range, durations: range
) -> list[Rectangle]:
    """Fill each gap as it opens, until there are at least this many rectangles."""
    ended: list[Rectangle] = []
    running: list[Rectangle] = []
    now = 0
    while True:
        free = capacity - sum(each.usage for each in running)
        if free >= usages[0]:
            end = _end(rng, now, running, durations)
            running.append(Rectangle(now, end, _usage(rng, free, usages)))
        elif len(ended) + len(running) < count:
            now = min(each.end for each in running)
            ended += [each for each in running if each.end == now]
            running = [each for each in running if each.end > now]
        else:
            return ended + [each._replace(end=now + durations[0]) for each in running]


def _usage(rng: random.Random, free: int, usages: range) -> int:
    """Draw a usage that leaves no gap too narrow for another, if there is one."""
    fitting = [usage for usage in usages if usage <= free]
    wasteless = [usage for usage in fitting if usage == free or free - usage >= usages[0]]
    return rng.choice(wasteless) if wasteless else fitting[-1]


def _end(rng: random.Random, now: int, running: Sequence[Rectangle], durations: range) -> int:
    shared = [each.end for each in running if each.end - now in durations]
    if shared and rng.randrange(100) < _SHARED_END_PERCENT:
        return rng.choice(shared)
    return now + rng.choice(durations)
