from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

import cecsp
from cecsp.cli import main
from cecsp.harness import store
from cecsp.harness.entries import Entry
from cecsp.regression import calibration, quick_set
from cecsp.regression import comparison as regression
from cecsp.settings import Settings
from tests.harness.support import instance

SEARCHES = ("paper", "guided", "milp")


def write(folder, change=lambda row: {}, speed=1.0, cpu="a", searches=SEARCHES):
    """Write a run of ten instances for each search, with a calibration unless speed is None."""
    rows = []
    for search in searches:
        for name in "0123456789":
            entry = Entry(name, name, instance(name), "hash")
            result = cecsp.Result(name, cecsp.Status.UNKNOWN)
            row = store.to_row(entry, Settings(search=search), result)
            row |= {"status": "feasible", "seconds": 0.1, "nodes": 20, "lps": 30}
            row |= change(row)
            rows.append(row | {"cpu_seconds": change(row).get("cpu_seconds", row["seconds"])})
    record = {"machine": {"cpu": cpu}}
    if speed:
        record["calibration"] = {quick_set.part_name(s, "both", 0.1): 1 / speed for s in searches}
    folder.mkdir(exist_ok=True)
    store.write_record(folder, record)
    store.write_results(folder, [row for row in rows if row["status"]])
    return folder


def everywhere(**values):
    return lambda row: values


def once(**values):
    return lambda row: values if (row["search"], row["instance"]) == ("paper", "3") else {}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (once(status="infeasible"), "changed verdict on '3'"),
        (once(status="unknown"), "from feasible to unknown"),
        (once(status=None), "from feasible to missing"),
        (everywhere(nodes=30), "more nodes"),
        (everywhere(lps=45), "more LP solves"),
        (once(nodes=400), "more nodes"),
        (everywhere(seconds=0.2), "2.00 times as long"),
        (lambda row: {"seconds": 0.2} if row["search"] == "guided" else {}, "search=guided"),
    ],
)
def test_regressions_are_caught(tmp_path, capsys, change, reason):
    runs = write(tmp_path / "old"), write(tmp_path / "new", change)
    assert main(["compare", *map(str, runs)]) == 1
    assert any(reason in line for line in capsys.readouterr().out.split("Regression:")[1:])


@pytest.mark.parametrize(
    "candidate",
    [
        {"change": everywhere(seconds=0.3), "speed": 1 / 3, "cpu": "slower"},
        {"change": everywhere(nodes=23, lps=35, seconds=0.13)},
        {"change": once(nodes=60, lps=90, seconds=0.3)},
        {"change": everywhere(nodes=1, lps=0, seconds=0.001)},
        {"change": everywhere(seconds=0.3), "speed": None, "cpu": "slower"},
    ],
)
def test_other_machines_and_gains_raise_no_alarm(tmp_path, candidate):
    runs = write(tmp_path / "old"), write(tmp_path / "new", **candidate)
    assert main(["compare", *map(str, runs)]) == 0


def test_ordinary_runs_are_compared_by_instance_and_plain_seconds(tmp_path):
    old = write(tmp_path / "old", speed=None, searches=["paper"])
    new = write(tmp_path / "new", everywhere(seconds=0.2), speed=None, searches=["guided"])
    (fault,) = regression.compare(old, new).regressions
    assert "2.00 times as long" in fault


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (once(instance_hash="other"), "not the same instance"),
        (once(instance="4"), "twice"),
        (once(nodes="many"), "row 5 has the nodes 'many'"),
        (once(seconds=float("nan")), "row 5 has the seconds"),
        (once(status="solved"), "row 5 has the status"),
        (everywhere(status=None), "no instance in common"),
    ],
)
def test_runs_that_cannot_be_compared_are_refused(tmp_path, change, message):
    with pytest.raises(cecsp.InstanceError, match=message):
        regression.compare(write(tmp_path / "old"), write(tmp_path / "new", change))


@pytest.mark.parametrize(
    ("seconds", "is_slow"), [([0.1], False), ([0.3, 0.1, 0.1], False), ([0.2, 0.1, 0.2], True)]
)
def test_a_slow_measurement_is_repeated(tmp_path, monkeypatch, seconds, is_slow):
    left = list(seconds)
    monkeypatch.setattr(
        regression, "measure", lambda folder: write(folder, everywhere(seconds=left.pop(0)))
    )
    assert bool(regression.check(write(tmp_path / "old")).regressions) == is_slow
    assert not left


def test_a_renewed_baseline_exercises_the_whole_solver(tmp_path):
    assert main(["compare", str(tmp_path), "--renew"]) == 0
    totals = store.read_results(tmp_path).groupby("search").sum(numeric_only=True)
    assert (totals.loc[["paper", "guided"], ["seconds_energetic", "seconds_flow"]] > 0).all(
        axis=None
    )
    assert (totals.loc["paper", ["milps", "refuted_energetic", "refuted_flow"]] > 0).all()
    assert list(regression.compare(tmp_path, tmp_path).ratios["time"]) == pytest.approx(
        [1] * len(quick_set.parts())
    )


def test_renewing_never_overwrites_an_ordinary_run(tmp_path, capsys):
    assert main(["compare", str(write(tmp_path, speed=None)), "--renew"]) == 2
    assert "no baseline" in capsys.readouterr().err


def test_renewing_points_out_a_flipped_verdict(tmp_path, monkeypatch, capsys):
    write(tmp_path)
    monkeypatch.setattr(quick_set, "measure", lambda to: write(to, once(status="infeasible")))
    assert main(["compare", str(tmp_path), "--renew"]) == 1
    (line,) = [each for each in capsys.readouterr().out.splitlines() if "opposite" in each]
    assert line.startswith("3 had")


def test_solves_that_the_baseline_lacks_are_pointed_out(tmp_path):
    old, new = write(tmp_path / "old", searches=SEARCHES[:2]), write(tmp_path / "new")
    (note,) = regression.compare(old, new).notes
    assert "Not judged: 10 " in note
    assert not regression.compare(new, new).notes


def test_times_of_a_run_resumed_on_another_cpu_are_not_judged(tmp_path):
    old = write(tmp_path / "old", speed=None)
    new = write(tmp_path / "new", everywhere(seconds=0.3), speed=None)
    store.write_record(new, store.read_record(new) | {"resumed": [{"machine": {"cpu": "b"}}]})
    assert not regression.compare(old, new).regressions


@pytest.mark.parametrize("speed", [1.0, None])
@pytest.mark.parametrize(
    ("before", "after", "is_slow"), [(0.05, 0.5, True), (0.002, 0.02, True), (0.001, 0.003, False)]
)
def test_one_long_solve_hides_no_slowdown_of_the_others(tmp_path, speed, before, after, is_slow):
    def run(name, quick):
        seconds = {"0": 9.0}
        return write(
            tmp_path / name, lambda row: {"seconds": seconds.get(row["instance"], quick)}, speed
        )

    assert bool(regression.compare(run("old", before), run("new", after)).slowdowns) == is_slow


def test_a_starved_solve_is_named_and_hides_no_slowdown(tmp_path):
    old = write(tmp_path / "old", speed=None)
    new = write(tmp_path / "new", once(seconds=5.0, cpu_seconds=0.1), speed=None)
    comparison = regression.compare(old, new)
    assert comparison.slowdowns
    assert "1 solves were starved" in comparison.notes[0]


def test_the_calibration_shares_highs_with_its_caller():
    def own_solve():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        return highs.run()

    with ThreadPoolExecutor(1) as caller:
        steps = [caller.submit(f).result() for f in (own_solve, calibration.calibrate, own_solve)]
    assert steps[0] == steps[2] == highspy.HighsStatus.kOk
    assert steps[1] > 0


def test_the_released_import_paths_work():
    from cecsp.analysis.regression import check, compare
    from cecsp.harness.calibration import calibrate
    from cecsp.harness.quick_set import measure

    assert (check, compare) == (regression.check, regression.compare)
    assert (calibrate, measure) == (calibration.calibrate, quick_set.measure)


def test_wins_are_named_and_are_no_regression(tmp_path, capsys):
    def standing(row, changes):
        own = changes.get(row["instance"], {}) if row["search"] == "paper" else {}
        return {"objective": "cost", "value": -100.0, "nodes": changes["nodes"]} | own

    before = {"nodes": 40, "1": {"status": "unknown", "value": None}}
    after = {"nodes": 40, "2": {"value": -101.0}, "3": {"optimal": True}, "4": {"value": -100.1}}
    old = write(tmp_path / "old", lambda row: standing(row, before), speed=None)
    new = write(tmp_path / "new", lambda row: standing(row, after), speed=None)
    assert main(["compare", str(old), str(new)]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Win: ")]
    wins = ["new verdict on '1'", "better value on '2', -101 against -100", "the optimum of '3'"]
    assert all(win in line for win, line in zip(wins, lines, strict=True))
    assert not regression.compare(new, new).wins


def test_less_work_is_a_win(tmp_path):
    old = write(tmp_path / "old", searches=["paper"])
    new = write(tmp_path / "new", everywhere(nodes=6, seconds=0.05), searches=["paper"])
    wins = [win.partition(": ")[2] for win in regression.compare(old, new).wins]
    assert wins == ["0.33 times as many nodes", "0.5 times as much time"]
