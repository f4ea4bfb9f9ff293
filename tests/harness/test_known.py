"""The known answers, and the scripts that renew them."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import cecsp
from cecsp import Instance, Status, Task
from cecsp.generators.families import generate_with_status
from cecsp.generators.packed.challenge import challenge
from cecsp.generators.shapes import SHAPES
from cecsp.harness import known, store
from cecsp.harness.config import INSTANCE_SETS
from cecsp.harness.entries import instance_hash
from cecsp.harness.known import Known, known_answer
from cecsp.model.result import is_below
from cecsp.objectives import OBJECTIVES
from experiments import answers
from experiments import challenge as grading

FITS = Instance(2, [Task(name, 0, 4, 2, 1, 2) for name in "ab"], "fits")
CLASHES = Instance(2, [Task(name, 0, 3, 4, 2, 2) for name in "ab"], "clashes")
SLOWLY = {name: [cecsp.Segment(0, 2, 1)] for name in "ab"}


@pytest.fixture(scope="module")
def sets():
    return {name: answers.shipped(name) for name in INSTANCE_SETS}


def known_of(instance, objective="none"):
    return known_answer(instance_hash(instance, objective), objective)


def test_the_entries_are_those_of_the_shipped_instances(sets):
    names = {key: answer.instance for key, answer in answers.read(known.FILE).items()}
    instances = [instance for name in sets for instance in sets[name]]
    assert names == {key: each.name for each in instances for key in answers.hashes(each)}


@pytest.mark.parametrize("name", ["benchmark", "shapes", "smoke"])
def test_each_instance_has_a_status_and_the_values_that_fit_it(sets, name):
    for instance in sets[name]:
        status = known_of(instance).status
        assert status is not None, instance.name
        peak = known_of(instance, "capacity").value
        if status == "feasible":
            assert peak <= instance.capacity * (1 + 1e-6), instance.name
        else:
            assert peak > instance.capacity, instance.name
        for objective in ("cost", "completion"):
            has_value = known_of(instance, objective).value is not None
            assert has_value == (status == "feasible"), instance.name


def test_the_statuses_agree_with_the_constructions(sets):
    settled = []
    for instance in sets["shapes"] + sets["benchmark"]:
        if instance.family in (*SHAPES, "planted") and len(instance.tasks) < 50:
            family, size, seed = instance.name.rsplit("-", 2)
            _, status = generate_with_status(family, int(size), int(seed))
            if status:
                assert known_of(instance).status == status, instance.name
                settled.append(status)
    assert set(settled) == {"feasible", "infeasible"}


def test_no_planted_schedule_beats_a_known_value():
    planted = [each for each in challenge() if each.schedule]
    assert planted
    for instance, schedule in planted:
        assert known_of(instance).status == "feasible", instance.name
        for name, objective in OBJECTIVES.items():
            value = objective.value(instance, schedule)
            assert not is_below(value, known_of(instance, name).value), instance.name


def test_a_fresh_solve_gives_the_same_status(sets, counted_time):
    for instance in sets["smoke"] + sets["benchmark"][::10] + sets["shapes"][::12]:
        result = cecsp.solve(instance, solver="highs", seed=1, steady=False)
        assert result.status == known_of(instance).status, instance.name


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_fresh_bound_is_close_below_the_known_value(sets, counted_time, objective):
    instance = next(each for each in sets["smoke"] if each.name == "planted-5-1")
    result = cecsp.solve(instance, solver="highs", objective=objective, time_limit=1)
    value = known_of(instance, objective).value
    assert not is_below(value, result.bound)
    assert value == pytest.approx(result.value, rel=0.02)


def test_a_changed_instance_has_no_known_answer(sets):
    assert known_of(sets["smoke"][0].with_load(1.01)) == Known()


def renewed(*instances):
    entries = answers.carried_over({}, instances)
    for instance in instances:
        answers.renew(entries, instance)
    return entries


def test_renewing_finds_statuses_and_values(counted_time):
    fits, clashes = renewed(FITS, CLASHES).values()
    assert fits.status == "feasible"
    assert fits.values == pytest.approx(
        {"capacity": 1, "cost": 4, "completion": 3, "shortfall": 0, "penalty": 0}, rel=1e-3
    )
    assert clashes.status == "infeasible"
    assert clashes.values == pytest.approx({"capacity": 4, "shortfall": 2}, rel=1e-3)


def test_a_weighted_value_is_kept_under_the_weighted_hash(counted_time):
    weighted = replace(FITS, tasks=[replace(task, weight=2) for task in FITS.tasks])
    entries = renewed(weighted)
    assert set(entries[instance_hash(weighted)].values) == {"capacity", "cost", "penalty"}
    values = entries[instance_hash(weighted, "completion")].values
    assert values == pytest.approx({"completion": 6, "shortfall": 0}, rel=1e-3)


def test_a_verdict_without_a_proof_is_no_answer(counted_time, monkeypatch):
    monkeypatch.setattr(cecsp, "prove", lambda instance, time_limit: None)
    assert renewed(CLASHES)[instance_hash(CLASHES)].status is None


def test_false_evidence_is_refused(counted_time):
    entries = answers.carried_over({}, [FITS, CLASHES])
    with pytest.raises(answers.ContradictionError, match="a schedule of clashes fails"):
        answers.add_schedule(entries, CLASHES, SLOWLY, "none")
    with pytest.raises(answers.ContradictionError, match="a proof for fits fails"):
        answers.add_proof(entries, FITS, cecsp.prove(CLASHES))
    assert [each.status for each in entries.values()] == [None, None]


@pytest.mark.parametrize(
    ("instance", "status", "values", "message"),
    [
        (FITS, "infeasible", {}, "both feasible and infeasible"),
        (FITS, "feasible", {"cost": 3}, "bounds the cost"),
        (CLASHES, "feasible", {"cost": 8}, "refutes clashes"),
    ],
)
def test_renewing_stops_on_a_contradiction(counted_time, instance, status, values, message):
    entries = {instance_hash(instance): answers.Answer(instance.name, status, values)}
    with pytest.raises(answers.ContradictionError, match=message):
        answers.renew(entries, instance)


def test_a_schedule_replaces_only_worse_values():
    answer = answers.Answer("fits", None, {"completion": 3, "capacity": 2.5}, "open")
    answers.add_schedule({instance_hash(FITS): answer}, FITS, SLOWLY, "none")
    values = {"completion": 3, "capacity": 2, "cost": 4, "shortfall": 0, "penalty": 0}
    assert answer == answers.Answer("fits", "feasible", values, "hard")


def test_the_script_keeps_other_sets_and_drops_what_we_do_not_ship(
    counted_time, monkeypatch, tmp_path
):
    kept = answers.Answer("clashes", "infeasible", {"capacity": 5.0}, "easy")
    path = tmp_path / "answers.json"
    answers.write({"gone": answers.Answer("gone"), instance_hash(CLASHES): kept}, path)
    monkeypatch.setattr(known, "FILE", path)
    shipped = {"smoke": [FITS], "challenge": [CLASHES]}
    monkeypatch.setattr(answers, "shipped", lambda name: shipped.get(name, []))
    answers.main(["smoke"])
    entries = answers.read(path)
    assert entries.pop(instance_hash(FITS)).status == "feasible"
    assert entries == {instance_hash(CLASHES): kept}
    assert json.loads(path.read_text())["format"] == 1


def test_the_challenge_is_graded_and_under_half_of_it_is_easy(sets):
    entries = answers.read(known.FILE)
    graded = [entries[instance_hash(instance)] for instance in sets["challenge"]]
    allowed = {True: ("easy", "hard"), False: ("easy", "open")}
    assert all(each.grade in allowed[each.status is not None] for each in graded)
    assert sum(each.grade == "easy" for each in graded) < len(graded) / 2


@pytest.fixture
def grade(monkeypatch, tmp_path):
    """Grade a set of three by a run that decides the first, after changes to the first row."""
    instances = [replace(FITS, name=name) for name in "abc"]
    entries = answers.carried_over({}, instances)
    for instance in instances[:2]:
        entries[instance_hash(instance)].settle(Status.FEASIBLE)
    monkeypatch.setattr(known, "FILE", tmp_path / "answers.json")
    monkeypatch.setattr(answers, "shipped", lambda name: instances)
    answers.write(entries, known.FILE)

    def run(**changes):
        common = {**grading.GRADING_RUN, "status": "unknown", "seconds": 10, "cpu_seconds": 10}
        rows = [{**common, "instance_hash": key} for key in entries]
        rows[0] |= {"status": "feasible", **changes}
        monkeypatch.setattr(store, "read_results", lambda folder: pd.DataFrame(rows))
        grading.main(["run"])
        return [each.grade for each in answers.read(known.FILE).values()]

    return run


def test_a_run_grades_each_instance(grade):
    assert grade() == ["easy", "hard", "open"]


def test_a_run_with_a_wrong_verdict_grades_nothing(grade):
    with pytest.raises(answers.ContradictionError, match="finds a infeasible"):
        grade(status="infeasible")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"instance_hash": "other"}, "one row for each"),
        ({"time_limit": 1}, "its time_limit"),
        ({"method": "mine.py:solve"}, "its method"),
        ({"status": "error"}, "has errors"),
        ({"status": "unknown", "cpu_seconds": 5}, "lacked a core"),
    ],
)
def test_only_a_sound_default_run_grades(grade, capsys, changes, reason):
    with pytest.raises(SystemExit):
        grade(**changes)
    assert reason in capsys.readouterr().err
