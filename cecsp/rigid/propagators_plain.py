"""The propagators as the mathematics states them. `propagators` is tested against this.

For example, a task of length 3 within ``[0, 4]`` surely runs from 1 to 3. If it leaves no room
for a task of length 2 that is released at 1, then that one starts at 3 or later:

>>> time_table(Box(1, 9, 2, usages=[0.6]), others=[Box(0, 4, 3, usages=[0.6])])
3
"""

from dataclasses import dataclass, replace
from itertools import permutations

from cecsp.rigid.grid import Rectangles
from cecsp.scaled.problem import CAPACITY


@dataclass(frozen=True)
class Box:
    """One task at one node, with its true usage and then its rounded ones."""

    earliest_start: int
    latest_end: int
    duration: int
    usages: list[float]

    @property
    def usage(self) -> float:
        return self.usages[0]

    @property
    def earliest_end(self) -> int:
        return self.earliest_start + self.duration

    @property
    def latest_start(self) -> int:
        return self.latest_end - self.duration

    def mirrored(self) -> "Box":
        return replace(self, earliest_start=-self.latest_end, latest_end=-self.earliest_start)


def time_table(box: Box, others: list[Box]) -> int:
    """Time-tabling: a task that would cover a moment without room for it starts after that."""
    start = box.earliest_start
    for time in range(box.earliest_start, box.earliest_end):
        surely_on = [other for other in others if other.latest_start <= time < other.earliest_end]
        if sum(other.usage for other in surely_on) > CAPACITY - box.usage:
            start = time + 1
    return start


def order_pair(box: Box, other: Box) -> int:
    """Disjunctive propagation: a task that fits neither beside nor before another follows it."""
    cannot_overlap = box.usage + other.usage > CAPACITY
    if cannot_overlap and box.earliest_end > other.latest_start:
        return max(box.earliest_start, other.earliest_end)
    return box.earliest_start


def is_overloaded(boxes: list[Box], start: int, end: int) -> bool:
    """The overload check: what the tasks that are over by `end` do after `start` must fit.

    Each resource is checked only from the earliest starts of the tasks that use it.
    """
    if start >= end:
        return False
    for resource in range(len(boxes[0].usages)):
        if not any(box.earliest_start == start and box.usages[resource] > 0 for box in boxes):
            continue
        demand = sum(
            box.usages[resource] * min(box.duration, max(0, box.earliest_end - start))
            for box in boxes
            if box.latest_end <= end
        )
        if demand > CAPACITY * (end - start):
            return True
    return False


def tighten(rectangles: Rectangles) -> list[Box] | None:
    """Propagate in both directions of time until nothing changes. None on a conflict."""
    release, deadline, duration, _ = rectangles
    usages = rectangles.resources().T
    boxes = list(map(Box, release.tolist(), deadline.tolist(), duration.tolist(), usages.tolist()))
    twins = rectangles.twins().tolist()
    while True:
        before = boxes
        for _direction in ("forwards", "backwards"):
            boxes = _raise_starts(boxes, twins)
            if _has_conflict(boxes):
                return None
            boxes = [box.mirrored() for box in boxes]
            twins = [(late, early) for early, late in twins]
        if boxes == before:
            return boxes


def _raise_starts(boxes: list[Box], twins: list[tuple[int, int]]) -> list[Box]:
    starts = [time_table(box, boxes[:i] + boxes[i + 1 :]) for i, box in enumerate(boxes)]
    for i, j in permutations(range(len(boxes)), 2):
        starts[i] = max(starts[i], order_pair(boxes[i], boxes[j]))
    for early, late in twins:  # symmetry breaking
        starts[late] = max(starts[late], starts[early])
    return [replace(box, earliest_start=start) for box, start in zip(boxes, starts, strict=True)]


def _has_conflict(boxes: list[Box]) -> bool:
    if any(box.earliest_start > box.latest_start for box in boxes):
        return True
    return any(
        is_overloaded(boxes, opener.earliest_start, closer.latest_end)
        for opener in boxes
        for closer in boxes
    )
