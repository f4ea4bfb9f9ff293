"""A method that misbehaves costs one row, which says why."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import cecsp
from cecsp import Result, Status
from cecsp.cli import main
from cecsp.harness import process
from cecsp.harness.jobs import Job
from cecsp.harness.judge import judged
from cecsp.harness.known import Known
from cecsp.plugins.plugin import Plugin
from cecsp.search import warm_up
from cecsp.settings import Settings
from tests.plugins.support import FITS, rows_of, write_instances

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it looks for orphans as on Linux")

METHOD = f"""
import ctypes, multiprocessing, os, subprocess, sys, time
from pathlib import Path
from cecsp import Result, Status

def child(code="import time; time.sleep(600)", **options):
    started = subprocess.Popen([sys.executable, "-c", code], **options)
    Path(f"{{started.pid}}.pid").touch()
    return started

def daemon():
    launcher = "import subprocess as s; p = s.Popen(['sleep', '600'], start_new_session=True)"
    child(launcher + "; open(f'{{p.pid}}.pid', 'w')").wait()

def solve(instance):
    print("working on", instance.name)
    match instance.name.rstrip("0123456789 "):
        case "raise":
            1 / 0
        case "exit":
            sys.exit(3)
        case "crash":
            ctypes.string_at(0)
        case "nonsense":
            return 42
        case "nonsense segments":
            return {{"a": "all day"}}
        case "nonsense bound":
            return Result("x", Status.UNKNOWN, bound=float("nan"))
        case "invalid":
            return {{"a": [(0, 0.5, 4)]}}
        case "not a number":
            return {{"a": [(0, float("nan"), 2)]}}
        case "change":
            object.__setattr__(instance, "capacity", 99)
        case "read":
            input()
        case "wander":
            os.chdir("/")
        case "chatter":
            print("x" * 5_000_000)
        case "tidy pool":
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                pool.map(abs, [1])
                pool.close()
                pool.join()
        case "child":
            child()
        case "daemon":
            daemon()
        case "daemon and crash":
            daemon()
            os._exit(9)
        case "greedy child":
            child("import time; ballast = b'x' * 900_000_000; time.sleep(600)").wait()
        case "print for ever":
            while True:
                print("spam")
        case "hang":
            daemon()
            Path("hanging").touch()
            sum(range(10**15))  # no other thread of this process can run
    return {FITS}
"""


@pytest.fixture(autouse=True)
def method():
    warm_up()
    Path("mine.py").write_text(METHOD)


def survivors():
    processes = []
    for file in Path().glob("*.pid"):
        try:
            processes.append(psutil.Process(int(file.stem)))
            if processes[-1].status() == psutil.STATUS_ZOMBIE:
                processes.pop()
        except psutil.NoSuchProcess:
            continue
    return processes


def test_each_fault_costs_one_row_and_is_named():
    causes = {
        "raise": "the method raised ZeroDivisionError: division by zero (mine.py, line 19)",
        "exit": "the method raised SystemExit: 3",
        "crash": "the method died (SIGSEGV)",
        "nonsense": "the method returned 42; return a schedule",
        "nonsense segments": "the method returned no schedule: task 'a'",
        "nonsense bound": "the method's bound is nan",
        "invalid": "its schedule fails the check: task 'a' uses 4",
        "not a number": "its schedule fails the check",
        "change": "the method changed its instance",
        "read": "the method raised EOFError",
        "daemon and crash": "the method died (exit code 9)",
        "greedy child": "the method exceeded memory_limit, 0.7 GB",
    }
    harmless = ["wander", "chatter", "tidy pool", "fine"]
    write_instances(*causes, *harmless)
    before = set(psutil.Process().children())
    rows = rows_of(search="mine.py:solve", memory_limit=0.7)
    for name, cause in causes.items():
        assert rows.loc[name, "status"] == "error", name
        assert rows.loc[name, "message"].startswith(cause), name
        assert rows.loc[name, "message"].endswith(f"its output ended with: working on {name}")
    assert rows.loc[harmless, ["status", "message"]].eq(["feasible", ""]).all().all()
    assert list(Path().glob("*.pid")) and not survivors()
    assert set(psutil.Process().children()) <= before


def test_children_that_are_left_running_are_ended_and_named():
    write_instances("child", "daemon", "fine")
    rows = rows_of(search="mine.py:solve")
    assert (rows["status"] == "feasible").all()
    assert rows["message"].str.contains("left child processes").tolist() == [True, True, False]
    assert len(list(Path().glob("*.pid"))) == 3 and not survivors()


def test_a_thread_that_is_left_computing_does_not_reach_the_next_instance():
    source = """
import threading, cecsp
def spin():
    while True: pass
def solve(instance):
    found = threading.active_count()
    threading.Thread(target=spin, daemon=True).start()
    return cecsp.Result("", cecsp.Status.UNKNOWN, message=f"{found} threads")
"""
    Path("mine.py").write_text(source)
    write_instances("first", "second")
    assert rows_of(search="mine.py:solve")["message"].tolist() == ["1 threads"] * 2


@pytest.mark.parametrize("name", ["hang", "print for ever"])
def test_a_method_that_never_returns_is_ended(name, monkeypatch):
    monkeypatch.setattr(process, "GRACE", 1)
    write_instances(name)
    status, message = rows_of(search="mine.py:solve", time_limit=1).loc[name, ["status", "message"]]
    assert status == "error"
    assert message.startswith("the method hung: no answer in 2 s; its output ended with")
    assert len(message) < 1200 and not survivors()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT], ids=str)
def test_nothing_outlives_a_run_that_is_ended(how, tmp_path, monkeypatch):
    write_instances("hang")
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    keys = ["search=mine.py:solve", "instances=in", "time_limit=600"]
    with subprocess.Popen(
        [sys.executable, "-m", "cecsp", "run", *keys],
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while not Path("hanging").exists():
            assert run.poll() is None
            time.sleep(0.05)
        family = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(how)
    for member in family:
        Path(f"{member.pid}.pid").touch()
    assert len(family) == 3  # the keeper, the worker and the daemon
    deadline = time.monotonic() + 60
    while survivors() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not survivors()
    assert not list((tmp_path / "tmp").glob("cecsp-*"))


def test_a_false_infeasible_is_caught_in_the_first_run(capsys):
    Path("mine.py").write_text("def solve(instance): return 'infeasible'")
    assert main(["run", "search=mine.py:solve", "instances=smoke", "out=out"]) == 1
    assert 'its "infeasible" contradicts a known answer' in capsys.readouterr().err
    rows = rows_of(search="mine.py:solve", instances="smoke", proofs=True)
    ours = rows_of(instances="smoke")["status"]
    assert rows["status"].equals(ours.replace("feasible", "error"))
    assert set(rows.loc[ours == "infeasible", "proved_by"]) == {"claim"}
    assert set(rows.loc[ours == "infeasible", "proof"]) == {"verified"}


def test_a_false_infeasible_on_any_instance_is_caught_by_asking_for_its_proof():
    Path("mine.py").write_text("def solve(instance): return 'infeasible'")
    write_instances("x")
    assert rows_of(search="mine.py:solve").loc["x", "proved_by"] == "claim"
    status, message = rows_of(search="mine.py:solve", proofs=True).loc["x", ["status", "message"]]
    assert status == "error" and "found a schedule" in message
    assert rows_of(search="mine.py:solve").loc["x", "proof"] == "disproved"  # it is not forgotten
    Path("mine.py").write_text("def solve(instance): return None")
    assert rows_of(search="mine.py:solve").loc["x", "status"] == "unknown"


def test_under_the_objective_capacity_a_claim_must_hold_for_every_capacity():
    Path("mine.py").write_text("def solve(instance): return 'infeasible'")
    write_instances("x")
    keys = {"search": "mine.py:solve", "capacity": 0.5, "proofs": True}
    assert rows_of(**keys).loc["x", "proof"] == "verified"
    assert rows_of(**keys, objective="capacity").loc["x", "proof"] == "disproved"


def test_a_false_bound_is_caught_by_a_known_value():
    source = "def solve(instance): return cecsp.Result('', cecsp.Status.UNKNOWN, bound=1e9)"
    Path("mine.py").write_text(f"import cecsp\n{source}")
    rows = rows_of(search="mine.py:solve", instances="smoke", objective="cost")
    has_schedule = rows_of(instances="smoke")["status"] == "feasible"
    assert rows["message"].str.contains("bound 1e+09 contradicts", regex=False).equals(has_schedule)
    assert (rows["status"] == "error").equals(has_schedule)


def test_an_unsound_test_is_caught_by_a_known_answer():
    Path("mine.py").write_text("def never(instance, windows): return False")
    rows = rows_of(search="paper", test="none", extra_test="mine.py:never", instances="smoke")
    ours = rows_of(instances="smoke")["status"]
    assert rows["status"].equals(ours.replace("feasible", "error"))
    assert "claim" in set(rows["proved_by"])


def judge(result, known=None, objective="cost"):
    instance = cecsp.Instance(2, [cecsp.Task("a", 0, 3, 2, 1, 2)])
    plugin = Plugin("mine:solve", "mine:solve", Path())
    settings = Settings(time_limit=10, objective=objective)
    return judged(Job(0, instance, settings, 8, "", plugin=plugin, known=known or Known()), result)


def test_the_harness_computes_the_value_and_takes_the_bound_as_a_claim():
    answer = Result("x", Status.FEASIBLE, 1, {"a": [(0, 1, 2)]}, value=0.5, bound=2 + 1e-9)
    result = judge(answer)
    assert (result.value, result.bound, result.bound_by, result.optimal) == (2, 2, "claim", False)
    assert judge(answer, objective="none").bound is None


def test_a_schedule_of_absurd_numbers_fails_the_check():
    result = judge(Result("x", Status.FEASIBLE, 1, {"a": [(0, 1, 1e-99)]}), objective="capacity")
    assert result.status == "error" and "fails the check" in result.message


def test_a_bound_above_the_methods_own_value_is_an_error():
    result = judge(Result("x", Status.FEASIBLE, 1, {"a": [(0, 1, 2)]}, bound=2.1))
    assert (result.status, result.bound) == ("error", None)
    assert result.message == "its bound 2.1 is false: its own schedule has 2"


def test_a_schedule_for_a_proved_infeasible_instance_is_an_error():
    result = judge(Result("x", Status.FEASIBLE, 1, {"a": [(0, 1, 2)]}), Known(Status.INFEASIBLE))
    assert result.status == "error" and "a verified proof" in result.message


@pytest.mark.parametrize(("seconds", "status"), [(10.4, "feasible"), (10.6, "unknown")])
def test_a_late_answer_does_not_count(seconds, status):
    assert judge(Result("x", Status.FEASIBLE, seconds, {"a": [(0, 1, 2)]})).status == status
