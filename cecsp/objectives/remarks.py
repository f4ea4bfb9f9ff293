"""What a schedule gives up under an objective, in the words that every output shares."""

from dataclasses import replace
from typing import Final, NamedTuple

from cecsp.model.instance import Instance
from cecsp.model.result import CLAIM, Result, Status
from cecsp.model.schedule import Schedule
from cecsp.objectives import OBJECTIVES
from cecsp.objectives.kinds import PartialObjective, StepObjective

PARTIAL: Final = "only in part"
"""How the message of a result begins if its tasks miss energy."""


class Remark(NamedTuple):
    """What one task gives up, and the time that this concerns."""

    text: str
    start: float
    end: float


class Remarks(NamedTuple):
    """A sentence on the whole schedule, and a remark on each task that suffers, the worst first."""

    summary: str
    tasks: dict[str, Remark]
    label: str = ""
    """What those tasks have in common, for a legend."""
    is_partial: bool = False


def remarks_on(instance: Instance, schedule: Schedule | None, name: str) -> Remarks | None:
    """Return the remarks under the objective of this name, if its kind makes any."""
    objective = OBJECTIVES.get(name)
    if schedule is not None and isinstance(objective, PartialObjective):
        return _on_missed_energy(instance, schedule, objective)
    if schedule is not None and isinstance(objective, StepObjective):
        return _on_late_ends(instance, schedule, objective)
    return None


def marked_if_partial(instance: Instance, result: Result) -> Result:
    """Say in the message that tasks miss energy, which the status "feasible" would hide."""
    objective = OBJECTIVES.get(result.objective)
    if result.schedule is None or not isinstance(objective, PartialObjective):
        return result
    count = sum(rest > 0 for rest in objective.missed(instance, result.schedule))
    if not count:
        return result
    mark = f"{PARTIAL}: {_some_of(instance, count, 'misses', 'miss')} energy"
    return replace(result, message="; ".join(filter(None, [mark, result.message])))


def rules_out_full_schedule(result: Result) -> bool:
    """Tell whether the verdict is "infeasible", or a bound proves that energy must be missed."""
    if isinstance(OBJECTIVES.get(result.objective), PartialObjective) and result.bound is not None:
        return result.bound > 0 and result.bound_by != CLAIM
    return result.status == Status.INFEASIBLE


def lack_of_refutation(result: Result) -> str:
    """Return why a result does not rule out a full schedule, as a clause."""
    if isinstance(OBJECTIVES.get(result.objective), PartialObjective):
        return "no bound above 0 rules out a full schedule"
    return f"the verdict is {result.status}"


def _on_missed_energy(
    instance: Instance, schedule: Schedule, objective: PartialObjective
) -> Remarks:
    missed = objective.missed(instance, schedule)
    tasks = {}
    for task, rest in sorted(zip(instance.tasks, missed, strict=True), key=lambda pair: -pair[1]):
        if rest:
            text = f"misses {_number(rest)} of {_number(task.energy)}"
            if not schedule.get(task.name):
                text = f"does not run, and misses all {_number(task.energy)}"
            tasks[task.name] = Remark(text, task.release, task.deadline)
    if not tasks:
        return Remarks("This is a full plan: every task gets all its energy.", {})
    due = sum(task.energy for task in instance.tasks)
    summary = (
        f"This is a partial plan: {_some_of(instance, len(tasks), 'misses', 'miss')} energy, "
        f"in all {_number(sum(missed))} of {_number(due)} ({100 * sum(missed) / due:.3g}%)."
    )
    return Remarks(summary, tasks, "misses energy", is_partial=True)


def _on_late_ends(instance: Instance, schedule: Schedule, objective: StepObjective) -> Remarks:
    if not any(objective.steps(instance)):
        return Remarks("No task has penalties, so every schedule pays 0.", {})
    paid = objective.paid(instance, schedule)
    totals = [sum(amount for _, amount in steps) for steps in paid]
    unit = " h" if instance.origin else ""
    tasks = {}
    rows = zip(instance.tasks, paid, totals, strict=True)
    for task, steps, total in sorted(rows, key=lambda row: -row[2]):
        if total:
            due = min(time for time, amount in steps if amount)
            _, end, _ = schedule[task.name][-1]
            text = f"ends {_number(end - due, 4)}{unit} late, and pays {_number(total)}"
            tasks[task.name] = Remark(text, due, end)
    if not tasks:
        return Remarks("No task is late, so no penalty is paid.", {})
    late = _some_of(instance, len(tasks), "ends", "end")
    return Remarks(f"{late} late, for a penalty of {_number(sum(totals))} in all.", tasks, "late")


def _some_of(instance: Instance, count: int, singular: str, plural: str) -> str:
    noun = "task" if len(instance.tasks) == 1 else "tasks"
    return f"{count} of {len(instance.tasks)} {noun} {singular if count == 1 else plural}"


def _number(value: float, digits: int = 6) -> str:
    """Round to these digits, but write a large number out."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= value < 1e15 else f"{value:.{digits}g}"
