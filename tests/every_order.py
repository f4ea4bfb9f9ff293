"""The optimum of a tiny instance, by one LP for every order of events. Nothing of the solver."""

import math
from dataclasses import replace
from itertools import combinations, pairwise, product

import highspy


def step_value(steps, time, default):
    return ([default] + [value for since, value in steps or () if since <= time])[-1]


def optimum(instance, objective):
    """Return the least value, or infinity. For "none" it is 0 if there is a schedule.

    "cost+completion" is the sum of those two.
    """
    base = instance.base.between(instance.start, instance.end)
    if any(load > instance.capacity for *_, load in base):
        return math.inf
    if objective == "shortfall":
        return _least_shortfall(instance)
    return _best_order(instance, objective, share=1)


def _least_shortfall(instance):
    """Try every subset of the tasks as those that run."""
    least = everything = sum(task.weight * task.energy for task in instance.tasks)
    able = [task for task in instance.tasks if task.rate(task.max_usage) > 0]
    for size in range(1, len(able) + 1):
        for tasks in combinations(able, size):
            lost = everything - sum(task.weight * task.energy for task in tasks)
            least = min(least, lost + _best_order(replace(instance, tasks=tasks), "shortfall", 0))
    return least


def _best_order(instance, objective, share):
    steps = [*(instance.base_load or ()), *(instance.prices or ())]
    changes = sorted({time for time, _ in steps if instance.start < time < instance.end})
    orders = _orders(instance.tasks, share, changes, [], {}, instance.start)
    return min((_solve(instance, objective, order) for order in orders), default=math.inf)


def _orders(tasks, share, changes, order, started, now):
    """An event is a change's time, or a task for its start and then for its end.

    Each task needs at least this share of its energy.
    """
    waiting = [task for task in tasks if order.count(task) < 2]
    if not waiting:
        yield order
        return
    if any(task.deadline < now - 1e-9 for task in waiting):
        return
    if changes:
        yield from _orders(tasks, share, changes[1:], [*order, changes[0]], started, changes[0])
    for task in waiting:
        if task in started:
            time = max(now, started[task] + share * task.energy / task.rate(task.max_usage))
        else:
            time = max(now, task.release)
        if time <= min([task.deadline, *changes]) + 1e-9:
            yield from _orders(tasks, share, changes, [*order, task], {task: time} | started, time)


def _corners(task, free):
    return [0.0] * task.may_pause + [usage for usage, _ in task.curve(free)]


def vertices(tasks, free):
    """Return the usages in which all tasks are at corners, or one takes what the others leave."""
    found = set()
    for usages in product(*(_corners(task, free) for task in tasks)):
        left = free - sum(usages)
        if left >= -1e-9:
            found.add(usages)
        for place, task in enumerate(tasks):
            rest = usages[place] + left
            if task.min_usage <= rest <= task.max_usage and rest > 1e-9:
                found.add((*usages[:place], rest, *usages[place + 1 :]))
    return sorted(found)


def _choices(on, free):
    """Return groups of tasks, each with lists of usages. Concave tasks may choose one by one."""
    on = sorted(on, key=lambda task: task.name)
    if any(task.is_general for task in on):
        return [(on, vertices(on, free))]
    return [([task], [[usage] for usage in _corners(task, free)]) for task in on]


def _solve(instance, objective, order):
    lp = highspy.Highs()
    lp.silent()
    steps = [*(instance.base_load or ()), *(instance.prices or ())]
    passed = max([instance.start, *(event for event in order if isinstance(event, float))])
    limit = min([instance.end, *(time for time, _ in steps if time > passed)])
    times = [
        lp.addVariable(event, event)
        if isinstance(event, float)
        else lp.addVariable(event.release, event.deadline)
        for event in order
    ]
    lp.addConstr(times[-1] <= limit)
    on, since, value = set(), instance.start, 0 * times[0]
    energy = {task: 0 * times[order.index(task)] for task in instance.tasks}
    for event, (time, following) in zip(order, pairwise([*times, times[-1]]), strict=True):
        if isinstance(event, float):
            since = event
        else:
            if event in on and "completion" in objective:
                value = value + event.weight * time
            on ^= {event}
        if following is time:
            break
        length, resource = lp.addVariable(), 0 * time
        lp.addConstr(length + time - following == 0)
        free = instance.capacity - step_value(instance.base_load, since, 0)
        for group, choices in _choices(on, free):  # it shares the gap among its choices
            shares = [lp.addVariable() for _ in choices]
            lp.addConstr(lp.qsum(shares) - length == 0)
            for place, task in enumerate(group):
                for share, usages in zip(shares, choices, strict=True):
                    resource += share * usages[place]
                    energy[task] += share * round(task.rate(usages[place]), 12)
        lp.addConstr(resource - free * length <= 0)
        if "cost" in objective:
            value = value + step_value(instance.prices, since, 1) * resource
    for task, received in energy.items():
        missed = lp.addVariable(0, task.energy if objective == "shortfall" else 0)
        lp.addConstr(received + missed == task.energy)
        value = value + task.weight * missed
    lp.minimize(value)
    is_solved = lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.getObjectiveValue() if is_solved else math.inf
