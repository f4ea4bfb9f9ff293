"""Methods that improve until they are stopped: generators, callbacks and programs."""

import json
import pickle
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import cecsp
from cecsp import Result, Status
from cecsp.harness import family, process
from cecsp.harness.answers import Answers
from cecsp.harness.jobs import Job
from cecsp.plugins import progress
from cecsp.plugins.plugin import Plugin
from cecsp.settings import Settings
from experiments import harness_faults as faults
from tests.plugins.support import rows_of, write_instances

needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="the program is a shell script")

# Each instance's name is a script. Under `completion`, a schedule's value is its end.
METHODS = """
import time
import cecsp

def generator(instance):
    for step in instance.name.split():
        if step == "idle":
            while True:
                time.sleep(0.01)
                yield None
        elif step == "hang":
            time.sleep(600)
        elif step == "raise":
            1 / 0
        elif step == "bad":
            yield {"a": [(0, 0.5, 2)]}
        elif step in ("infeasible", "nonsense"):
            yield step
        elif step.startswith("wait"):
            time.sleep(float(step[4:]))
        elif step.startswith("bound"):
            yield cecsp.Result("", cecsp.Status.UNKNOWN, bound=float(step[5:]))
        else:
            yield {"a": [(float(step) - 1, float(step), 2)]}

def callback(instance, on_progress):
    for answer in generator(instance):
        on_progress(answer)
"""


@pytest.fixture(autouse=True)
def methods():
    Path("mine.py").write_text(METHODS)


def stored(folder="out"):
    results = (json.loads(path.read_text()) for path in Path(folder).glob("solutions/*"))
    return {each["instance"]: Result.from_dict(each) for each in results}


@pytest.mark.parametrize("form", ["generator", "callback"])
def test_the_row_has_the_best_that_came_in_time(form, monkeypatch):
    monkeypatch.setattr(process, "GRACE", 1.5)
    values = {"3 2 2.5": 2, "3 bound1 2 idle": 2, "3 wait1.1 2": 3, "3 2 hang": 2}
    errors = {
        "3 bad 2": "its schedule fails the check",
        "3 wait1.1 bad": "its schedule fails the check",
        "3 nonsense": "the method returned 'nonsense'",
        "3 raise": "the method raised ZeroDivisionError",
        "3 bound2.5 2": "its bound 2.5 is false",
        "3 bound3 wait1.1 2": "its bound 3 is false",
        "3 infeasible": "it also handed over a schedule",
    }
    write_instances(*values, *errors, "idle", "infeasible 2")
    rows = rows_of(search=f"mine.py:{form}", objective="completion", time_limit=1, out="out")
    assert rows.loc[list(values), "value"].to_dict() == values
    for name, cause in errors.items():
        assert rows.loc[name, "status"] == "error" and cause in rows.loc[name, "message"], name
    assert rows.loc[["idle", "infeasible 2"], "status"].tolist() == ["unknown", "infeasible"]
    row = rows.loc["3 bound1 2 idle"]
    assert (row["bound"], row["bound_by"], row["gap"]) == (1, "claim", 0.5)
    assert row["improved_at"] < 1 <= row["seconds"]
    history = stored()["3 bound1 2 idle"].history
    assert [(value, bound) for _, value, bound in history] == [(3, None), (3, 1), (2, 1)]


def test_without_an_objective_the_first_schedule_ends_the_solve():
    write_instances("3 raise")
    assert rows_of(search="mine.py:generator")["status"].tolist() == ["feasible"]


def test_our_own_search_can_be_such_a_method():
    def solve(instance, objective, on_progress):
        return cecsp.solve(instance, objective=objective, on_progress=on_progress)

    write_instances("x")
    row = rows_of(search=solve, objective="completion").loc["x"]
    assert row["value"] == pytest.approx(1)
    assert row["nodes"] > 0 and row["bound_by"] == "claim"


def test_a_flood_is_checked_in_batches_and_leaves_a_short_history():
    def solve(instance, bad):
        for number in range(30_000):  # more than one batch
            start = 2 - number / 30_000
            yield {"a": [(start, start + (0.5 if number == bad else 1), 2)]}

    write_instances("x")
    keys = {"search": solve, "objective": "completion"}
    row = rows_of(params={"bad": -1}, out="out", **keys).loc["x"]
    assert row["value"] == pytest.approx(2 + 1 / 30_000)
    assert len(stored()["x"].history) < 600
    assert rows_of(params={"bad": 777}, **keys).loc["x", "status"] == "error"


def test_the_clock_stops_while_a_batch_is_checked(monkeypatch):
    now = [0.0]

    def check_slowly(message):
        now[0] += 100 * message.ends_batch

    monkeypatch.setattr(progress, "_BYTES_PER_BATCH", 1000)
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    solve = progress.Progress("x", Settings(objective="cost"), check_slowly)
    for _ in range(9):
        now[0] += 1
        solve.on_progress({"a": [(0, 1, 2)]})
    assert now[0] > 200 and solve.seconds == 9


def test_the_history_has_the_time_of_each_improvement():
    instance = cecsp.Instance(2, [cecsp.Task("a", 0, 3, 2, 1, 2)])
    plugin = Plugin("mine:solve", "mine:solve", Path())
    answers = Answers(Job(0, instance, Settings(objective="completion"), 8, "", plugin=plugin))
    for seconds, end in ((1, 3), (2, 2), (4, 2), (8, 2.5), (10.2, 1)):
        answers.add(pickle.dumps(Result("x", Status.FEASIBLE, seconds, {"a": [(end - 1, end, 2)]})))
    result = answers.row(Result("x", Status.UNKNOWN, 10.2))
    assert result.history == ((1, 3, None), (2, 2, None))
    assert (result.value, result.improved_at, result.seconds) == (2, 2, 10.2)


def row_of_program(body, **keys):
    save = """save() { echo '{"schedule": [{"task": "a", "segments": ['$1']}]}' > "$OUT"; }"""
    Path("mine.sh").write_text(f"OUT=$1\n{save}\n{body}")
    write_instances("x")
    keys = {"objective": "completion", "time_limit": 1, **keys}
    return rows_of(search="command", command="sh mine.sh {result} {instance}", **keys).loc["x"]


@needs_shell
@pytest.mark.parametrize(
    ("body", "status", "value"),
    [
        ("save [2,3,2]; sleep .2; save [1,2,2]; sleep 600", "feasible", 2),
        ("""save [2,3,2]; sleep .4; echo '{"sched' > $1; sleep 600""", "feasible", 3),
        ("trap '' TERM; save [2,3,2]; sleep 1.7; save [0,1,2]; sleep 600", "feasible", 3),
        ("trap 'save [1,2,2]; exit' TERM; sleep 600 & wait", "unknown", None),
        ("trap 'save [0,0.5,2]; exit' TERM; save [1,2,2]; sleep 600 & wait", "error", None),
        ("save [1,2,2]; sleep .2; save [1,2]; sleep 600", "error", None),
        ("save [0,0.5,2]; sleep .8; save [1,2,2]", "error", None),
        ("""echo '{"status": "error"}' > $1; sleep .2; save [1,2,2]""", "feasible", 2),
        ("sleep 600", "unknown", None),
    ],
)
def test_a_program_that_saves_as_it_goes(body, status, value):
    row = row_of_program(body)
    assert row["status"] == status
    assert value is None or (row["value"], row["message"]) == (value, "")


@needs_shell
def test_without_an_objective_a_program_is_stopped_at_its_first_schedule():
    row = row_of_program("save [2,3,2]; sleep 600", objective="none", time_limit=500)
    assert row["status"] == "feasible" and row["seconds"] < 100


@needs_shell
def test_a_program_that_ends_just_after_its_first_schedule_keeps_its_last_word():
    last = """echo '{"schedule": [{"task": "a", "segments": [[0,1,2]]}], "nodes": 7}' > $1"""
    assert row_of_program(f"save [2,3,2]; sleep .05; {last}", objective="none")["nodes"] == 7


@needs_shell
def test_a_suspended_method_computes_nothing():
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as child:
        busy = psutil.Process(child.pid)
        with family.suspended(busy):
            time.sleep(0.1)
            before = busy.cpu_times().user
            time.sleep(0.2)
            after, status = busy.cpu_times().user, busy.status()
        child.kill()
    assert (after, status) == (before, psutil.STATUS_STOPPED)


@needs_shell
def test_all_three_forms_run_on_dask(tmp_path):
    pytest.importorskip("distributed")
    with faults.dask_cluster(tmp_path / "cluster", 1) as (address, _):
        keys = {"parallel": "dask", "parallel.address": address, "n_jobs": -1}
        assert row_of_program("save [1,2,2]; sleep 600", **keys)["value"] == 2
        write_instances("3 2 idle")
        for form in ("generator", "callback"):
            rows = rows_of(search=f"mine.py:{form}", objective="completion", time_limit=1, **keys)
            assert rows["value"].tolist() == [2]
