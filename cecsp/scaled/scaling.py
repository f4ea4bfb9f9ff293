"""From an `Instance` to its `Problem`."""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from cecsp.model import tolerances
from cecsp.model.base_load import highest_base
from cecsp.model.efficiency import Point, is_concave, upper_hull
from cecsp.model.instance import Instance, Task
from cecsp.model.pacing import paced
from cecsp.scaled.blocks import Blocks, blocks_of
from cecsp.scaled.problem import CAPACITY, Pieces, Problem
from cecsp.scaled.windows import Windows, link, root_windows

_ORIGIN: Final = (0.0, 0.0)


class Scaling(NamedTuple):
    """The user's time is ``origin + time * the problem's``, and usage is scaled too."""

    origin: float
    time: float
    usage: float


class Root(NamedTuple):
    """A scaled instance, with its linked windows."""

    problem: Problem
    scaling: Scaling
    windows: Windows


def _useful_curve(task: Task, room: float) -> list[Point]:
    """Return the hull on the usages worth having: those that fit the room and raise the rate."""
    return upper_hull(points_of(task, room))


def points_of(task: Task, room: float) -> list[Point]:
    """Return the corners of the efficiency within the room, after the origin if it may pause."""
    return [_ORIGIN, *task.curve(room)] if task.can_switch_off else task.curve(room)


def _true_curve(task: Task, room: float) -> list[Point]:
    """Return the points under the useful curve, scaled like it. No usage comes twice."""
    top_usage, top_rate = _useful_curve(task, room)[-1]
    points = points_of(task, room)
    scaled = {x / room: max(y / top_rate, 0.0) for x, y in points if x <= top_usage}
    return list(scaled.items())


def can_run(task: Task, room: float) -> bool:
    """Tell whether the task can receive any energy at all."""
    if task.release >= task.deadline or task.min_usage > room * CAPACITY:
        return False
    _, top_rate = _useful_curve(task, room)[-1]
    return top_rate > 0


def can_scale(instance: Instance) -> bool:
    """Tell whether the base load fits the capacity, and every task `can_run` beside it."""
    room = blocks_of(instance).room
    base_fits = highest_base(instance) <= instance.capacity * CAPACITY
    return base_fits and all(can_run(task, room) for task in paced(instance.tasks))


def scale(instance: Instance, blocks: Blocks | None = None) -> tuple[Problem, Scaling]:
    """Convert an instance that `can_scale`."""
    room, segments = blocks or blocks_of(instance)
    curves, durations, windows = [], [], []
    for task in paced(instance.tasks):
        curve = _useful_curve(task, room)
        _, top_rate = curve[-1]
        curves.append([(usage / room, max(rate / top_rate, 0.0)) for usage, rate in curve])
        durations.append(task.energy / top_rate)
        windows.append((task.release, task.deadline))
    scaling = Scaling(instance.start, math.fsum(durations) / len(durations), room)
    for start, end, usage in paced(segments):
        curves.append([(min(usage / room, 1.0), 1.0)])
        durations.append(end - start)
        windows.append((start, end))

    is_general = np.zeros(len(curves), dtype=bool)
    true_curves, least_on = list(curves), np.array([curve[0][0] for curve in curves])
    for number, task in paced(enumerate(instance.tasks)):
        # A dent that is slight beside the highest rate may be deep beside those that fit the room.
        if task.is_general or (task.max_usage > room and not is_concave(task.curve(room))):
            is_general[number], least_on[number] = True, task.min_usage / room
            true_curves[number] = _true_curve(task, room)
    efficiency = _pieces(curves)

    dates = np.array(windows)
    release, deadline = np.ascontiguousarray((dates.T - scaling.origin) / scaling.time)
    # Dates far from 0 were rounded before we saw them, and once more just now.
    noise = 2 * math.ulp(np.abs(dates).max()) / scaling.time + 4 * math.ulp(deadline.max())
    full_work = np.array(durations) / scaling.time
    margin = tolerances.ENERGY_MARGIN * full_work + noise
    min_usage, min_rate = np.array([curve[0] for curve in paced(curves)]).T.copy()
    with np.errstate(divide="ignore", over="ignore"):
        max_duration = (full_work + margin) / min_rate
    problem = Problem(
        release=release,
        deadline=deadline,
        work=np.maximum(full_work - margin, 0.0),
        full_work=full_work,
        max_duration=max_duration,
        min_usage=min_usage,
        min_rate=min_rate,
        top_usage=np.array([curve[-1][0] for curve in curves]),
        is_movable=np.arange(len(curves)) < len(instance.tasks),
        is_general=is_general,
        least_on=least_on,
        efficiency=efficiency,
        envelope=_pieces([upper_hull([_ORIGIN, *curve]) for curve in paced(curves)]),
        true_efficiency=_pieces(true_curves) if is_general.any() else efficiency,
        noise=noise,
    )
    return problem, scaling


def _pieces(curves: Sequence[Sequence[Point]]) -> Pieces:
    first = np.cumsum([0] + [len(curve) - 1 for curve in curves])
    points = np.fromiter((point for curve in paced(curves) for point in curve), (float, 2))
    steps = np.diff(points, axis=0)
    between_curves = first[1:-1] + np.arange(len(curves) - 1)
    width, rise = np.delete(steps, between_curves, axis=0).T.copy()
    return Pieces(first, width, rise / width)


def linked_root(instance: Instance) -> Root | None:
    """Scale the instance and link its root. None if some task does not fit even alone."""
    if not can_scale(instance):
        return None
    problem, scaling = scale(instance)
    windows = root_windows(problem)
    return Root(problem, scaling, windows) if link(problem, windows) else None
