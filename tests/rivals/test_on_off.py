import math
from dataclasses import replace
from itertools import combinations, pairwise

import highspy
import numpy as np
import pytest

import cecsp
from cecsp import Instance, Task
from cecsp.rivals.on_off import OnOffModel, solve
from tests.support import cases, planted

SMALL = [case for case in cases("small") if len(case[0].tasks) <= 3]


@pytest.mark.parametrize(("instance", "expected"), cases("traps") + SMALL[:8])
def test_it_agrees_with_the_labels(instance, expected):
    result = solve(instance, 600)
    assert result.status == expected
    assert expected == "infeasible" or cecsp.check(instance, result.schedule) == []


@pytest.mark.parametrize("seed", range(60))
def test_no_inequality_cuts_off_a_planted_schedule(seed):
    instance, (starts, ends) = planted(seed, 2 + seed % 7)
    changes = [ends[0], starts[-1] + 0.1] if seed % 2 else []
    changes = sorted(time for time in set(changes) if instance.start < time < instance.end)
    base_load = [(time, -number) for number, time in enumerate(changes, 1)]
    instance = replace(instance, base_load=base_load)
    events = [(time, "1 end", task) for task, time in enumerate(ends)]
    events += [(time, "2 change", -1) for time in changes]
    events += [(time, "3 start", task) for task, time in enumerate(starts)]
    events.sort()

    model = OnOffModel(instance, "completion")
    lower, upper = model.milp.lower, model.milp.upper
    for column, (time, _, _) in zip(model.times, events, strict=True):
        time = (time - instance.start) / model.unit.time_unit
        assert lower[column] - 1e-9 <= time <= upper[column] + 1e-9
        lower[column] = upper[column] = time
    for task, cells in enumerate(model.cells):
        first, stop = (place for place, event in enumerate(events) if event[2] == task)
        assert set(range(first, stop)) <= set(cells)
        for gap, cell in cells.items():
            lower[cell.is_on] = upper[cell.is_on] = first <= gap < stop
    values = model.milp.solve(math.inf).values
    assert cecsp.check(instance, model.schedule(values, math.inf)) == []


def test_the_relaxation_meets_every_non_preemption_inequality():
    model = OnOffModel(Instance(9, [Task(name, 0, 9, 1, 0, 1) for name in "abc"]), "none")
    switches = [cell.is_on for cell in model.cells[0].values()]
    assert len(switches) == 5
    for chosen in [*combinations(switches, 3), switches]:
        highs = model.milp.for_export()
        highs.setOptionValue("solve_relaxation", True)
        highs.setOptionValue("threads", 0)
        for place, column in enumerate(chosen):
            highs.changeColCost(column, 1 if place % 2 else -1)
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        assert -highs.getObjectiveValue() == pytest.approx(1)


def test_an_exact_fit_at_dates_far_from_zero_is_not_refuted():
    dates = 1.8e9 + np.array([0.1, 0.11, 0.12, 0.13])
    tasks = [Task(f"t{start}", start, end, 0.01, 1, 1) for start, end in pairwise(dates)]
    assert solve(Instance(1, tasks), 600).status != "infeasible"


def test_it_names_a_task_that_the_tolerances_would_swallow():
    result = solve(Instance(1, [Task("big", 0, 9, 1, 1, 1), Task("speck", 0, 9, 1e-9, 1, 1)]), 600)
    assert result.status == "unknown"
    assert "task 'speck' is too small" in result.message
