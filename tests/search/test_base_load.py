from dataclasses import replace

import pytest
from hypothesis import given

import cecsp
from cecsp import Instance, InstanceError, Segment, Task
from cecsp.generators.families import generate
from tests.support import examples, planted, random_steps, seeds

SETTINGS = [{"search": "milp"}] + [
    {"search": search, "test": test, "epsilon": 1}
    for search in ("guided", "paper")
    for test in ("energetic", "flow", "both")
]
KILN = Task("kiln", 0, 4, 8, 2, 4)


def as_rigid_tasks(instance):
    steps = list(instance.base.between(instance.start, instance.end))
    lift = max(0, -min(load for _, _, load in steps))
    others = [
        Task(f"base-{start}", start, end, (end - start) * (load + lift), load + lift, load + lift)
        for start, end, load in steps
        if load + lift > 0
    ]
    return Instance(instance.capacity + lift, [*instance.tasks, *others])


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_a_base_load_gives_the_verdict_of_rigid_tasks(settings):
    seen = set()
    for seed in range(14):
        instance, _ = planted(seed, 3)
        instance = replace(instance, base_load=random_steps(seed, instance, [-2, 0, 1, 3, 5, 6]))
        expected = cecsp.solve(as_rigid_tasks(instance), solver="highs").status
        result = cecsp.solve(instance, solver="highs", time_limit=60, **settings)
        assert result.status == expected, seed
        seen.add(expected)
    assert seen == {"feasible", "infeasible"}


@given(seeds)
@examples(25)
def test_tasks_of_a_schedule_may_be_written_as_a_base_load(seed):
    instance, _ = planted(seed, 6)
    schedule = cecsp.solve(instance, solver="highs").schedule
    gone, *kept = instance.tasks
    steps = [(start, usage) for start, _, usage in schedule[gone.name]]
    base_load = [*steps, (schedule[gone.name][-1].end, 0)]
    rest = Instance(10 + 1e-5, kept, base_load=base_load)
    assert cecsp.solve(rest, solver="highs").status == "feasible"


def test_the_checker_counts_the_base_load_within_the_horizon_only():
    schedule = {"kiln": [Segment(0, 2, 4)]}
    assert not cecsp.check(Instance(5, [KILN], base_load=[(-9, 99), (0, 1), (4, 99)]), schedule)
    assert not cecsp.check(Instance(3, [KILN], base_load=[(0, -1)]), schedule)
    assert cecsp.check(Instance(5, [KILN], base_load=[(1, 2)]), schedule) == [
        "the load 6 exceeds the capacity 5 from 1 to 2"
    ]


def test_a_huge_base_load_hides_no_overload_beside_it():
    instance = Instance(5, [KILN], base_load=[(0, -1e18), (1, 2)])
    assert cecsp.check(instance, {"kiln": [Segment(0, 2, 4)]})


def test_solar_panels_let_a_task_use_more_than_the_capacity():
    result = cecsp.solve(Instance(1, [KILN], base_load=[(1, -3), (3, 0)]))
    assert result.schedule == {"kiln": (pytest.approx((1, 3, 4)),)}


def test_a_base_load_above_the_capacity_is_explained_even_between_windows():
    tasks = [KILN, Task("late", 10, 14, 8, 2, 4)]
    explanation = cecsp.explain(Instance(5, tasks, base_load=[(6, 7), (7, 0)]))
    assert (explanation.conflict, explanation.enough) == ((), 7)
    assert "from 6 to 7" in str(explanation)


def test_an_explanation_takes_the_base_load_from_the_supply():
    instance = Instance(5, [KILN], base_load=[(0, 3), (2, 3.5)], origin="2026-03-02T00:00")
    explanation = cecsp.explain(replace(instance, tasks=[replace(KILN, min_usage=0)]))
    assert explanation.overload.supply < explanation.overload.demand
    assert explanation.enough == 5.25
    assert "from 2026-03-02 0" in str(explanation)


def test_a_site_beside_a_building_is_solved():
    site = generate("sites", 100, 1)
    quarters = range(int(site.start * 4), int(site.end * 4) + 1)
    base_load = [(quarter / 4, 40 + quarter * 7 % 5) for quarter in quarters]
    instance = replace(site, capacity=site.capacity + 44, base_load=base_load)
    assert cecsp.solve(instance, solver="highs", time_limit=60).status == "feasible"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"base_load": [(1, 2), (1, 3)]}, "step 2 of base_load is at 1, not after 1"),
        ({"base_load": [1, 2]}, "give steps"),
        ({"prices": [(1, 2)]}, "after the first release"),
        ({"prices": [(0, float("nan"))]}, "the value of step 1 of prices"),
        ({"origin": "Monday"}, "ISO 8601"),
        ({"origin": "2026-03-02", "timezone": "Atlantis"}, "not known"),
    ],
)
def test_bad_additions_are_named(fields, message):
    with pytest.raises(InstanceError, match=message):
        Instance(5, [KILN], **fields)
