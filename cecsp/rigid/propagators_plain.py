"""The cheap tree's rules as the mathematics states them. `rules` is tested against this.

For example, a task of length 3 within ``[0, 4]`` surely runs from 1 to 3. If it leaves no room
for a task of length 2 that is released at 0, then that one starts at 3 or later.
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
    def earliest_end(self) -> int:
        return self.earliest_start + self.duration

    @property
    def latest_start(self) -> int:
        return self.latest_end - self.duration

    def mirrored(self) -> "Box":
        return replace(self, earliest_start=-self.latest_end, latest_end=-self.earliest_start)


def time_table(box: Box, others: list[Box]) -> int:
    """A task that would cover a moment without room for it must start after that moment."""
    blocked = [
        time + 1
        for time in range(box.earliest_start, box.earliest_end)
        if sum(each.usages[0] for each in others if each.latest_start <= time < each.earliest_end)
        > CAPACITY - box.usages[0]
    ]
    return max(blocked, default=box.earliest_start)


def order_pair(box: Box, other: Box) -> int:
    """If two tasks cannot overlap, and this one cannot come first, then it comes second."""
    clash = box.usages[0] + other.usages[0] > CAPACITY
    return other.earliest_end if clash and box.earliest_end > other.latest_start else -(2**62)


def is_overloaded(boxes: list[Box], start: int, end: int) -> bool:
    """On every resource, what the tasks that are over by `end` do after `start` must fit."""
    over = [box for box in boxes if box.latest_end <= end]
    return start < end and any(
        sum(box.usages[row] * min(box.duration, max(0, box.earliest_end - start)) for box in over)
        > CAPACITY * (end - start)
        for row in range(len(boxes[0].usages))
        if any(box.earliest_start == start and box.usages[row] for box in boxes)
    )


def tighten(rectangles: Rectangles) -> list[Box] | None:
    """Apply every rule in both directions of time until nothing changes. None if one fails."""
    columns = (each.tolist() for each in (*rectangles[:3], rectangles.resources().T))
    boxes, twins, before = list(map(Box, *columns)), rectangles.twins().tolist(), None
    while boxes != before:
        before = boxes.copy()
        for _ in range(2):
            starts = [time_table(box, boxes[:i] + boxes[i + 1 :]) for i, box in enumerate(boxes)]
            for i, j in permutations(range(len(boxes)), 2):
                starts[i] = max(starts[i], order_pair(boxes[i], boxes[j]))
            for early, late in twins:
                starts[late] = max(starts[late], starts[early])
            boxes = [replace(box, earliest_start=starts[i]) for i, box in enumerate(boxes)]
            if any(box.earliest_start > box.latest_start for box in boxes) or any(
                is_overloaded(boxes, a.earliest_start, b.latest_end) for a in boxes for b in boxes
            ):
                return None
            boxes, twins = [box.mirrored() for box in boxes], [pair[::-1] for pair in twins]
    return boxes
