"""What the paper's method and the MILPs say about a task that lies beyond them."""

from cecsp.model.instance import Instance


def general_task_refusal(instance: Instance, method: str) -> str | None:
    """Return why the method cannot state the instance, if some task is general.

    >>> from cecsp import Task
    >>> van = Task("van", 0, 8, 20, 4, 11, may_pause=True)
    >>> general_task_refusal(Instance(11, [van]), "search=milp")
    "search=milp cannot state task 'van', which may pause; solve it with search=guided"
    """
    general = [task for task in instance.tasks if task.is_general]
    if not general:
        return None
    first, *others = general
    reasons = []
    if first.can_switch_off:
        reasons.append("which may pause")
    if not first.is_concave:
        reasons.append("whose efficiency is not concave")
    more = f", nor {len(others)} more" if others else ""
    return (
        f"{method} cannot state task {first.name!r}, {' and '.join(reasons)}{more}; "
        "solve it with search=guided"
    )
