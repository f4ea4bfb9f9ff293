import json
from dataclasses import replace

import pytest

import cecsp
from cecsp import Instance, InstanceError, SettingError, Task, harness, regression
from cecsp.analysis import tables
from cecsp.analysis.loading import load_runs
from cecsp.analysis.report import write_report
from cecsp.harness import runner, worker
from cecsp.harness.entries import instance_hash
from cecsp.harness.store import read_results
from cecsp.proofs import making
from cecsp.proofs.proving import Attempt
from tests.analysis.made_up import frame, row, write_run

FITS = Instance(4, [Task("a", 0, 4, 8, 2, 4), Task("b", 0, 6, 6, 1, 3, weight=3)], "fits")
TIGHT = replace(FITS, capacity=2.1, name="tight")


@pytest.fixture
def instances(tmp_path, monkeypatch):
    def in_this_process(jobs, config):
        yield from (worker._solve(job, job.code_hash) for job in jobs)

    monkeypatch.setattr(runner, "solve_all", in_this_process)
    (tmp_path / "set").mkdir()
    for each in (FITS, TIGHT):
        cecsp.save(each, tmp_path / "set" / f"{each.name}.json")
    return tmp_path / "set"


def solved(name, value, bound, **columns):
    gap = (value - bound) / abs(value)
    standing = {"value": value, "bound": bound, "gap": gap, "optimal": gap <= 1e-4}
    return row(name, objective="cost", **standing | columns)


def test_a_sweep_over_objectives_is_recorded_and_reported(instances, tmp_path):
    folders = harness.sweep(instances=instances, objective=["none", "capacity", "completion"])
    plain, least, soonest = (read_results(each).set_index("instance") for each in folders)
    assert plain["value"].isna().all() and list(plain["status"]) == ["feasible", "infeasible"]
    assert list(least["value"]) == pytest.approx([7 / 3] * 2, rel=2e-4) and least["optimal"].all()
    assert soonest.loc["fits", "improved_at"] <= soonest.loc["fits", "seconds"]
    assert not tables.alarms(load_runs(*folders))  # `tight` has a schedule under capacity alone
    write_report(*folders, out=tmp_path / "report")
    assert "guided, both, completion" in (tmp_path / "report/tables/gaps.md").read_text()
    assert (tmp_path / "report/figures/gap_against_time.png").exists()


def test_a_sweep_over_gaps_keeps_the_asked_and_the_reached_gap_apart(instances):
    folders = harness.sweep(instances=instances, objective="capacity", gap=[0.0001, 0.2])
    usual, wide = map(read_results, folders)
    assert "gap" not in folders[0].name and "-gap0.2-" in folders[1].name
    assert (set(usual["gap_limit"]), set(wide["gap_limit"])) == ({0.0001}, {0.2})
    assert wide["gap"].between(0.001, 0.19).all() and not wide["optimal"].any()
    assert [run.split(", ")[-1] for run in load_runs(*folders)["run"].unique()] == [
        "gap 0.0001",
        "gap 0.2",
    ]
    with pytest.raises(SettingError, match=r"holds a run with gap=0\.2, not 0\.0001"):
        harness.run(instances=instances, objective="capacity", out=folders[1])


def test_a_table_needs_no_capacity_for_the_least_one(instances):
    (instances / "table.csv").write_text("release,deadline,energy,min_usage,max_usage\n0,2,4,1,3\n")
    rows = read_results(harness.run(instances=instances / "table.csv", objective="capacity"))
    assert rows["value"][0] == pytest.approx(2)


def test_a_combination_is_refused_before_any_work(instances):
    with pytest.raises(SettingError, match="search=paper does not take objective=cost"):
        harness.run(instances=instances, search="paper", objective="cost")


def test_weights_tell_instances_apart_only_where_they_matter():
    plain = replace(FITS, tasks=[replace(task, weight=1) for task in FITS.tasks])
    assert instance_hash(plain) == instance_hash(FITS) != instance_hash(FITS, "completion")


def test_a_value_below_another_runs_bound_is_an_alarm():
    rows = frame(solved("a", -10, -11), solved("a", -9, -9.5, seed=1), solved("b", 5, 5))
    assert list(tables.broken_bounds(rows)["instance"]) == ["a", "a"]
    assert tables.alarms(rows) == ["A value lies below a bound on 1 of the instances."]


@pytest.mark.parametrize(
    ("before", "after", "fault"),
    [
        ((100, 100), (100.005, 100), None),
        ((100, 100), (100.05, 100), "worse value"),
        ((100, 90), (100.1, 90), None),
        ((-100, -110), (-99, -110), "worse value"),
        ((100, 99), (98, 97), "below the other's bound"),
    ],
)
def test_compare_fails_on_a_worse_value(tmp_path, before, after, fault):
    old = write_run(tmp_path / "old", solved("a", *before))
    found = regression.compare(old, write_run(tmp_path / "new", solved("a", *after))).regressions
    assert fault in found[0] if fault else not found


def test_compare_refuses_two_objectives(tmp_path):
    old, new = write_run(tmp_path / "old", row("a")), write_run(tmp_path / "new", solved("a", 1, 1))
    with pytest.raises(InstanceError, match="objectives none and cost"):
        regression.compare(old, new)


def test_proofs_are_added_to_a_finished_run_and_counted(instances, tmp_path):
    folder = harness.run(instances=instances)
    assert harness.run(instances=instances, proofs=True) == folder
    assert cecsp.check_proof(TIGHT, folder / "proofs" / "tight.json") == []
    rows = read_results(harness.run(instances=instances, proofs=True))
    assert list(rows["proof"]) == ["", "verified"] and rows["check_seconds"][1] > 0
    assert rows["proof_bytes"][1] == (folder / "proofs" / "tight.json").stat().st_size
    assert tables.proofs(rows)[["infeasible", "verified"]].to_numpy().tolist() == [[1, 1]]
    cecsp.save(replace(FITS, name="tight"), instances / "tight.json")
    harness.run(instances=instances, proofs=True)
    assert not (folder / "proofs" / "tight.json").exists()


def test_a_proof_that_fails_its_check_is_an_error_that_heads_the_report(
    instances, tmp_path, monkeypatch
):
    empty = {"format": 1, "kind": "proof", "room": 9, "tasks": [], "tree": [{"rule": "empty"}]}
    monkeypatch.setattr(making, "make_proof", lambda *_: empty)
    folder = harness.run(instances=instances, proofs=True)
    assert read_results(folder).loc[1, ["status", "proof"]].tolist() == ["error", "rejected"]
    assert not (folder / "proofs").exists()
    write_report(folder, out=tmp_path / "report")
    page = (tmp_path / "report" / "report.html").read_text("utf-8")
    assert page.index("failed the check at node 0") < page.index("<h2>Summary")


def test_without_a_proof_the_verdict_stands_and_says_so(instances, monkeypatch):
    monkeypatch.setattr(worker, "attempt_proof", lambda *_: Attempt("none", message="no time"))
    result = json.loads(
        (harness.run(instances=instances, proofs=True) / "solutions/tight.json").read_text()
    )
    assert (result["status"], result["message"]) == ("infeasible", "it has no proof: no time")
