"""What surrounds the solver, on tasks that may pause or whose efficiency is not concave."""

from dataclasses import replace
from pathlib import Path

import pytest

import cecsp
from cecsp import Instance, Result, Segment, Status, Task
from cecsp.analysis.report import write_report
from cecsp.cli import main
from cecsp.cli.printing import MAX_SEGMENTS, schedule_table
from cecsp.harness.entries import instance_hash
from cecsp.rivals import on_off, time_indexed
from tests.plugins.support import rows_of

VAN = Task("van", 0, 3, 4, 2, 2, may_pause=True)
TAXI = Task("taxi", 1, 2, 2, 2, 2)
PUMP = Task("pump", 0, 2, 6, 1, 3, [(1, 1), (2, 2), (3, 6)])
SITE = Instance(2, [TAXI, VAN], "site")
PLAN = {"taxi": [Segment(1, 2, 2)], "van": [Segment(0, 1, 2), Segment(1, 2, 0), Segment(2, 3, 2)]}
PAUSES = "cannot state task 'van', which may pause; solve it with search=guided"


@pytest.fixture(autouse=True)
def in_folder_with_site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    cecsp.save(SITE, "in/site.json")


@pytest.mark.parametrize("search", ["paper", "milp"])
def test_the_published_searches_name_the_task(search, capsys):
    result = cecsp.solve(SITE, search=search)
    assert (result.status, result.message) == ("unknown", f"search={search} {PAUSES}")
    both = cecsp.solve(Instance(9, [TAXI, PUMP, VAN]), search=search)
    assert "'pump', whose efficiency is not concave, nor 1 more" in both.message
    main(["solve", "in/site.json", "--search", search])
    printed = capsys.readouterr().out
    assert PAUSES in printed and "--time-limit" not in printed


def test_a_pause_that_allows_nothing_new_is_no_reason_to_refuse():
    fluid = replace(SITE, tasks=[TAXI, replace(VAN, min_usage=0)])
    assert cecsp.solve(fluid, search="paper").status == on_off.solve(fluid).status == "feasible"


@pytest.mark.parametrize("rival", [on_off, time_indexed])
def test_the_milp_rivals_name_the_task(rival):
    result = rival.solve(SITE)
    assert (result.status, result.message) == ("unknown", f"this model {PAUSES}")


@pytest.mark.parametrize("model", ["event", "on-off", "time-indexed"])
def test_no_model_is_exported(model, capsys):
    assert main(["export", "in/site.json", "--model", model, "--out", "a.lp"]) == 2
    assert PAUSES in capsys.readouterr().err
    assert not Path("a.lp").exists()


def test_a_run_says_why_it_left_instances_unknown(capsys):
    assert main(["run", "instances=in", "search=paper", "out=out"]) == 0
    assert f"unknown: 1. In 'site', search=paper {PAUSES}." in capsys.readouterr().out


def test_a_report_says_which_run_refused():
    assert main(["run", "-m", "instances=in", "search=guided,on-off", "out=out"]) == 0
    (warning,) = [each for each in write_report("out", out="report") if "refused" in each]
    assert warning.startswith("The run 'on-off' refused 1 of its solves") and PAUSES in warning
    assert "refused 1 of its solves" in Path("report/report.html").read_text("utf-8")


def test_a_refusal_is_an_unknown_row():
    row = rows_of(search="paper").loc["site"]
    assert (row["status"], row["message"]) == ("unknown", f"search=paper {PAUSES}")


def test_a_users_method_may_pause_only_where_the_task_allows():
    plain = {name: [tuple(each) for each in own] for name, own in PLAN.items()}
    Path("mine.py").write_text(f"def solve(instance):\n    return {plain}\n")
    unbroken = replace(SITE, tasks=[TAXI, replace(VAN, may_pause=False)])
    assert instance_hash(unbroken) != instance_hash(SITE)
    cecsp.save(replace(unbroken, name="unbroken"), "in/unbroken.json")
    rows = rows_of(search="mine.py:solve")
    assert rows.loc["site", "status"] == "feasible"
    assert "task 'van' uses 0 at 1" in rows.loc["unbroken", "message"]


def printed(instance, schedule):
    return [" ".join(line.split()) for line in schedule_table(instance, schedule).splitlines()]


def test_a_table_shows_the_pauses():
    assert printed(SITE, PLAN)[2] == "1.0000 2.0000 pause"
    restless = [Segment(at, at + 1, 2 - at % 2 * 2) for at in range(MAX_SEGMENTS + 1)]
    header, van, taxi, *_ = printed(SITE, PLAN | {"van": restless})
    assert header.endswith("least most pauses")
    assert van.endswith(f"2.000 2.000 {MAX_SEGMENTS // 2}") and taxi.endswith(" 0")


def test_a_picture_shows_the_pauses():
    spans = cecsp.plot(SITE, Result("site", Status.FEASIBLE, schedule=PLAN)).axes[-1]
    _, runs, pauses = (
        [tuple(path.get_extents().intervalx) for path in each.get_paths()]
        for each in spans.collections
    )
    assert (runs, pauses) == ([(0, 1), (2, 3), (1, 2)], [(1, 2)])


def test_an_explanation_is_about_the_true_tasks_and_not_their_hulls():
    vans = [replace(VAN, name=name) for name in "ab"]
    found = cecsp.explain(Instance(3, [*vans, replace(TAXI, release=5, deadline=6)]))
    assert (found.overload, found.conflict, found.unproved) == (None, ("a", "b"), ())
    assert (found.enough, found.capacity_proved) == (4, True)
