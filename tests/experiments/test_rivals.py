from dataclasses import replace
from importlib.util import find_spec

import pytest

import cecsp
from cecsp import Instance, Result, Segment, Status, Task
from cecsp.generators.families import generate
from experiments.cases import is_wrong, labelled, loosened, times_pi
from experiments.rival_cpsat import cpsat, on_integers
from experiments.rival_milp import TOO_COARSE, time_indexed
from experiments.rivals import judge


def test_only_rigid_instances_on_a_grid_are_scaled_to_integers():
    vans = [Task("a", 0.5, 4.4, 22, 11, 11), Task("b", 0, 4.4, 8.25, 5.5, 5.5)]
    assert on_integers(Instance(20, vans)) == (3, [[1, 4, 4, 2], [0, 5, 3, 1]], 0.5)
    rigid = labelled("rigid")
    assert all(on_integers(instance) for instance, _ in rigid)
    assert (len(loosened(rigid)), len(times_pi(rigid))) == (19, 38)
    assert not any(on_integers(instance) for instance, _ in times_pi(rigid) + loosened(rigid))


@pytest.mark.skipif(not find_spec("ortools"), reason="needs the extra `rivals`")
def test_cpsat_decides_a_pair_and_a_task_too_long_for_its_window():
    too_long = Instance(1, [Task("a", 0, 1, 2, 1, 1)]), "infeasible"
    with cpsat(600) as solve:
        for case in [*labelled("rigid")[:2], too_long]:
            result = solve(case[0])
            assert result.status == case[1]
            assert not is_wrong(case, result)


@pytest.mark.parametrize("family", ["sites", "fluid", "mixed"])
def test_the_milps_schedules_pass_the_check(family):
    instance = generate(family, 6, 1)
    instance = replace(instance, capacity=2 * instance.capacity)
    assert cecsp.check(instance, time_indexed(instance, 600).schedule) == []


def test_steps_that_are_too_coarse_refute_nothing():
    brief = Instance(1, [Task(name, 0, 0.08, 0.04, 1, 1) for name in "ab"])
    result = time_indexed(brief, 600)
    assert (result.status, result.message) == ("unknown", TOO_COARSE)


def test_a_rivals_schedule_shows_a_refutation_wrong_even_if_it_is_late():
    instance = Instance(1, [Task("a", 0, 1, 1, 1, 1)])
    refuted = Result("instance", Status.INFEASIBLE, 1, proved_by="flow")
    late = Result("instance", Status.FEASIBLE, 12, {"a": [Segment(0, 1, 1)]})
    outcomes = judge((instance, None), [refuted, late], 10)
    assert [(each.verdict, each.seconds) for each in outcomes] == [("wrong", 10), ("unknown", 10)]
