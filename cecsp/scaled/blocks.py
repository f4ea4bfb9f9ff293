"""The base load as *blocks*: rigid tasks that fill their windows.

On a capacity of 10, a base load of 2 until 6 h and then of 5 leaves the tasks a *room* of 8, and
is a block of usage 3 from 6 h on. So the tests and the trees need not know of base loads.

A problem lists its blocks last, in order of time, and they do not overlap. Only this module
relies on that. Others ask it, or ask the problem which tasks are movable.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Final, NamedTuple

import numpy as np

from cecsp.model import tolerances
from cecsp.model.base_load import open_spans, shortest_instant
from cecsp.model.instance import Instance
from cecsp.model.pacing import paced
from cecsp.model.schedule import Segment, is_within
from cecsp.scaled.arrays import Floats, Indices, load_profile
from cecsp.scaled.plan import Plan
from cecsp.scaled.problem import Problem

Step = tuple[float, float, float]
"""A start, an end, and the value that a series has between them."""

_LIFT: Final = 0.01
"""A task needs some usage. So where a block only marks a price, all blocks and the room are
lifted by this share of the room, which leaves the user's tasks what they had."""


class Blocks(NamedTuple):
    """In the user's units."""

    room: float
    """The capacity less the lowest base load."""
    segments: list[Segment]
    """The rest of the base load, wherever some task may run."""


def blocks_of(instance: Instance) -> Blocks:
    """Leave out what is too small to tell from rounding, which only makes the instance easier."""
    if not instance.base_load:
        return Blocks(instance.capacity, [])
    steps = [step for span in open_spans(instance) for step in instance.base.between(*span)]
    lowest = min((load for _, _, load in steps), default=0.0)
    # The room may be a small difference of large numbers.
    noise = tolerances.ROUNDING * max(instance.capacity, abs(lowest))
    instant = shortest_instant(instance)
    segments = [
        Segment(start, end, load - lowest)
        for start, end, load in paced(steps)
        if not is_within(start, end, instant) and load - lowest > noise
    ]
    return Blocks(max(instance.capacity - lowest, 0.0) + noise, segments)


def mark_steps(blocks: Blocks, steps: Sequence[Step]) -> tuple[Blocks, list[float]]:
    """Cover the steps with blocks, and return the step's value during each block.

    Each change of the value is then an event, so an order of events tells the value in each gap.
    """
    spans = (each[:2] for each in paced(chain(blocks.segments, steps)))
    times = np.unique(np.fromiter(spans, (float, 2)))
    lift = _LIFT * blocks.room
    usages = np.nan_to_num(_values_between(times, blocks.segments)) + lift
    values = _values_between(times, steps)
    segments, marked = [], []
    for place, (start, end) in paced(enumerate(pairwise(times.tolist()))):
        if not np.isnan(values[place]):
            segments.append(Segment(start, end, float(usages[place])))
            marked.append(float(values[place]))
    return Blocks(blocks.room + lift, segments), marked


def _values_between(times: Floats, steps: Sequence[Step]) -> Floats:
    """Return the value between each two times, or NaN where there is no step."""
    values = np.full(len(times) - 1, np.nan)
    for start, end, value in paced(steps):
        first, stop = np.searchsorted(times, (start, end))
        values[first:stop] = value
    return values


def _numbers(problem: Problem) -> Indices:
    return np.flatnonzero(~problem.is_movable)


def change_times(problem: Problem) -> Floats:
    """Return the times at which the base load or a marked value changes."""
    blocks = _numbers(problem)
    return np.append(problem.release[blocks], problem.deadline[blocks])


def base_load(problem: Problem, cuts: Floats) -> Floats:
    """Return the blocks' usage between each two cuts, which include the `change_times`."""
    blocks = _numbers(problem)
    start, end = problem.release[blocks], problem.deadline[blocks]
    return load_profile(cuts, start, end, problem.min_usage[blocks])


def value_at(problem: Problem, values: Floats, times: Floats) -> Floats:
    """Given a value for each task, return that of the last block to begin by each time, or 0."""
    blocks = _numbers(problem)
    begun = np.searchsorted(problem.release[blocks], times, side="right")
    return np.append(0.0, values[blocks])[begun]


def successors(problem: Problem) -> dict[int, int]:
    """Map each block to the one that begins as it ends, if there is one."""
    touches = ~problem.is_movable[:-1] & (problem.deadline[:-1] == problem.release[1:])
    return {block: block + 1 for block in np.flatnonzero(touches).tolist()}


def with_blocks(problem: Problem, plan: Plan) -> Plan:
    """Complete a plan of the user's tasks."""
    blocks = _numbers(problem)
    return Plan(
        np.append(plan.task, blocks),
        np.append(plan.start, problem.release[blocks]),
        np.append(plan.end, problem.deadline[blocks]),
        np.append(plan.usage, problem.min_usage[blocks]),
    )
