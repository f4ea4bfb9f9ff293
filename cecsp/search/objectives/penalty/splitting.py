"""Method: cut a long part where no task is due, and solve the pieces apart.

One long window, or far deadlines, can join days that hardly meet. Each task is given until the next
piece begins. That loses schedules, so the pieces' bounds count for nothing.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Final

import numpy as np

from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Task
from cecsp.scaled.scaling import can_scale
from cecsp.search.core.portfolio import EndOfTurn, Steps, load_methods, take_turns
from cecsp.search.objectives.penalty.part import PenaltyPart

_METHODS: Final = load_methods(
    "cecsp.search.objectives.penalty",
    "rounding",
    "hitting_set",
    "neighbourhoods",
)

_MANY_TASKS: Final = 200
_FEWEST_TASKS: Final = 20  # in a piece
_DUE_WITHOUT_STEPS: Final = 2  # times the shortest duration


def share(part: PenaltyPart) -> float:
    return 8 if len(part.context.instance.tasks) > _MANY_TASKS else 0


def steps(part: PenaltyPart) -> Steps:
    pieces: list[PenaltyPart] = []
    waiting: list[Task] = []
    for tasks, cut in _groups(part):
        if len(tasks) == len(part.context.instance.tasks):
            return
        waiting += tasks
        if piece := _scheduled_piece(part, waiting, cut):  # else they join the next group
            pieces.append(piece)
            waiting = []
        yield EndOfTurn()
    if waiting:
        return
    turns, offered = take_turns(pieces, _METHODS), np.inf
    while True:
        for piece in pieces:
            piece.is_settled = piece.is_close_enough
        if (cost := sum(piece.cost for piece in pieces)) < offered:
            _offer(part, pieces)
            offered = cost
        yield EndOfTurn()
        if next(turns, None) is None:
            return


def _offer(part: PenaltyPart, pieces: list[PenaltyPart]) -> None:
    schedule = {name: own for piece in pieces for name, own in piece.schedule.items()}
    if whole := part.context.whole_schedule(schedule):  # a piece may pass its cut by a tolerance
        part.improve(whole)


def _groups(part: PenaltyPart) -> Iterator[tuple[list[Task], float]]:
    """Yield tasks that are all due before the next release, and that release."""
    instance, table = part.context.instance, part.table
    last_steps = dict(zip(table.task.tolist(), table.time.tolist(), strict=True))
    group: list[Task] = []
    all_due = -np.inf
    for number, task in sorted(enumerate(instance.tasks), key=lambda pair: pair[1].release):
        if len(group) >= _FEWEST_TASKS and task.release >= all_due:
            yield group, task.release
            group = []
        group.append(task)
        soon = task.release + _DUE_WITHOUT_STEPS * task.shortest_duration(instance.capacity)
        all_due = max(all_due, last_steps.get(number, min(soon, task.deadline)))
    yield group, np.inf


def _scheduled_piece(part: PenaltyPart, tasks: list[Task], cut: float) -> PenaltyPart | None:
    """Return these tasks as a part that ends by the cut, if a schedule is found at once."""
    context = part.context
    ending = [replace(task, deadline=min(task.deadline, cut)) for task in tasks]
    instance = without_far_dates(replace(context.instance, tasks=ending), keeps_releases=True)
    if not can_scale(instance):
        return None
    piece = PenaltyPart(instance, part.steps, context.settings, context.solver)
    if piece.may_pay_nothing:
        piece.ask_to_pay_nothing(1)
    if not piece.schedule:
        piece.ask(np.ones(piece.table.size, dtype=bool))
    return piece if piece.schedule else None
