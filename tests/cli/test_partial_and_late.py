"""What users see under the objectives shortfall and penalty."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.text import Text

import cecsp
from cecsp import Instance, Result, Segment, Status, Task
from cecsp.analysis import claims, tables
from cecsp.cli import main
from cecsp.instances.formats.schedules import write_csv
from tests.analysis.made_up import frame, row, theirs
from tests.plugins.support import rows_of

BUS = Task("bus", 0, 2, 6, 2, 2, weight=5)
CROWDED = Instance(2, [BUS, Task("van", 0, 2, 3, 2, 2)], "site")
LATE = Instance(
    2, [Task(name, 0, 2, 2, 2, 2, penalties=[(1, fine)]) for name, fine in (("a", 9), ("b", 4))]
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(instance, words):
        cecsp.save(instance, "site.json")
        name, *rest = words.split()
        return main([name, "site.json", *rest]), capsys.readouterr().out

    return command


@pytest.mark.parametrize("origin", [None, "2026-03-02T00:00"])
@pytest.mark.parametrize("plan", ["plan.json", "plan.csv"])
def test_a_partial_plan_says_so_and_passes_only_the_eased_check(run, plan, origin):
    site = replace(CROWDED, origin=origin)
    code, text = run(site, f"solve --objective shortfall --out {plan}")
    assert code == 0
    assert text.startswith("site: feasible (only in part: 2 of 2 tasks miss energy")
    assert "van  does not run, and misses all 3\nbus  misses 2 of 6\n" in text
    assert "in all 5 of 9 (55.6%)" in text
    assert "does not run, and misses all 3" in Path(plan).read_text("utf-8")
    assert run(site, f"check {plan}")[0] == 1
    code, text = run(site, f"check {plan} --objective shortfall")
    assert code == 0
    assert float(text.split()[2]) == pytest.approx(13, rel=1e-4)


def test_a_plan_in_which_nothing_runs(run):
    site = replace(CROWDED, capacity=1)
    assert run(site, "solve --objective shortfall --out plan.csv --plot plan.png")[0] == 0
    assert run(site, "check plan.csv --objective shortfall")[1].startswith("valid\nshortfall 33\n")


def test_a_full_plan_is_like_any_other(run):
    _, text = run(LATE, "solve --objective shortfall --out plan.csv")
    assert "in part" not in text
    assert "This is a full plan" in text
    assert "nothing to explain" in str(cecsp.explain(LATE, objective="shortfall"))
    assert next(csv.reader(Path("plan.csv").read_text("utf-8").splitlines()))[-1] == "usage"
    assert run(LATE, "check plan.csv") == (0, "valid\n")


def test_energy_of_weight_0_is_missed_all_the_same():
    result = cecsp.solve(Instance(2, [replace(BUS, weight=0)]), objective="shortfall")
    assert result.value == 0
    assert "only in part" in str(result)


def test_infeasible_names_the_option_and_a_bound_above_0_is_explained(run):
    assert "--explain to learn why, or --objective shortfall" in run(CROWDED, "solve")[1]
    _, text = run(CROWDED, "solve --objective shortfall --explain --proof proof.json")
    assert "has passed the exact check" in text
    assert "task 'bus' cannot be scheduled even alone" in text


def test_an_instance_with_penalties_has_proofs(run):
    _, text = run(LATE.with_load(1.5), "solve --objective penalty --proof proof.json")
    assert "has passed the exact check" in text


def test_late_tasks_are_named(run):
    _, text = run(LATE, "solve --objective penalty")
    assert "b  ends 1 late, and pays 4\n1 of 2 tasks ends late, for a penalty of 4 in all." in text
    free = replace(LATE, tasks=[replace(task, penalties=None) for task in LATE.tasks])
    assert "No task has penalties" in run(free, "solve --objective penalty")[1]


def test_rounding_dates_costs_no_penalty(run):
    due = 1 - 0.3 / 3600
    task = Task("a", 0, 2, 1, 1, 1, penalties=[(1 + due, 9)])
    site = Instance(1, [task], origin="2026-03-02T00:00")
    write_csv({"a": [Segment(due, 1 + due, 1)]}, Path("plan.csv"), site, "penalty")
    assert "penalty 0\n" in run(site, "check plan.csv --objective penalty")[1]


@pytest.mark.parametrize(("count", "words"), [(2, "misses all 6"), (300, "and 288 more")])
def test_the_picture_says_who_misses_what(count, words):
    site = Instance(2, [replace(BUS, name=f"bus{n}") for n in range(count)])
    schedule = {task.name: () for task in site.tasks} | {"bus1": (Segment(0, 2, 2),)}
    result = Result(site.name, Status.FEASIBLE, schedule=schedule, objective="shortfall")
    texts = " ".join(each.get_text() for each in cecsp.plot(site, result).findobj(Text))
    assert "instance: partial plan" in texts
    assert words in texts


def test_a_partial_plan_without_a_bound_rules_out_no_full_one(run):
    site = replace(CROWDED, tasks=[replace(BUS, energy=4), Task("van", 0, 2, 3, 2, 2, weight=0)])
    text = run(site, "solve --objective shortfall")[1]
    assert "only in part" in text and "A full plan may still exist" in text


def test_an_infeasible_under_penalty_says_if_no_task_has_any(run):
    assert "No task has penalties" in run(CROWDED, "solve --objective penalty")[1]
    too_late = replace(LATE, tasks=[replace(task, deadline=1.5) for task in LATE.tasks])
    assert "--objective shortfall" in run(too_late, "solve --objective penalty")[1]


@pytest.mark.parametrize(
    ("words", "is_warned"),
    [
        ("solve jobs.csv --objective shortfall", True),
        ("solve jobs.csv --objective completion", True),
        ("run instances=jobs.csv objective=shortfall out=out", True),
        ("solve jobs.csv --objective cost", False),
        ("solve jobs.csv --objective shortfall --column weight=Priority", False),
        ("solve jobs.csv --objective shortfall --column weight=", False),
    ],
)
def test_unread_weights_draw_a_warning_where_they_would_count(run, recwarn, words, is_warned):
    Path("jobs.csv").write_text("r,d,W,bmin,bmax,capacity,Priority\n0,4,6,1,2,2,10\n")
    assert main(words.split()) == 0
    advice = [str(each.message).rpartition(", ")[2] for each in recwarn]
    assert advice == ["add --column weight=Priority"] * is_warned


def test_the_judge_takes_a_partial_schedule_only_under_shortfall(run):
    def method(instance):
        return {"bus": [(0, 2, 2)]} if instance.capacity == 2 else "infeasible"

    Path("in").mkdir()
    cecsp.save(CROWDED, "in/site.json")
    cecsp.save(replace(CROWDED, capacity=3, name="claimed"), "in/claimed.json")
    rows = rows_of(search=method, objective="shortfall")
    assert (rows.loc["site", "status"], rows.loc["site", "value"]) == ("feasible", 13)
    assert rows.loc["site", "message"].startswith("only in part")
    assert tables.partial_plans(rows) == 1
    assert "no task has to run" in rows.loc["claimed", "message"]
    assert "fails the check" in rows_of(search=method, objective="penalty").loc["site", "message"]


def test_a_partial_plan_contradicts_no_infeasible():
    eased = row("a", objective="shortfall", value=3, bound=3)
    results = frame(eased, row("a", "infeasible"), theirs("a", "infeasible"))
    assert tables.disagreements(results).empty
    assert claims.false_claims(results).empty
    assert tables.disagreements(frame(eased, row("a", "infeasible", objective="capacity"))).empty
