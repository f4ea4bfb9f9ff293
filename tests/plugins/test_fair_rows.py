"""A method runs in the user's environment, and its row has its true times."""

import subprocess
import sys
from pathlib import Path

import pytest

import cecsp
from tests.plugins.support import FITS, rows_of, write_instances
from tests.support import ROOT

needs_shell = pytest.mark.skipif(sys.platform == "win32", reason="the program is a shell script")


@pytest.fixture(autouse=True)
def instances():
    write_instances("x")


@pytest.fixture
def users_environment(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "mine")
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    monkeypatch.setenv("MPLBACKEND", "pdf")
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)


def row_of_script(script, **keys):
    Path("mine.sh").write_text(script)
    return rows_of(search="command", command="sh mine.sh {result} {instance}", **keys).loc["x"]


@needs_shell
def test_a_program_gets_the_users_environment(users_environment):
    seen = "$PYTHONPATH $OMP_NUM_THREADS $MPLBACKEND ${MKL_NUM_THREADS-unset}"
    row = row_of_script(f"""echo '{{"status": "unknown", "message": "'{seen}'"}}' > "$1" """)
    assert row["message"] == "mine 4 pdf unset"


def test_a_function_has_one_thread_unless_the_user_says_otherwise(users_environment):
    def solve(instance):
        import os

        seen = [os.environ[name] for name in ("PYTHONPATH", "OMP_NUM_THREADS", "MKL_NUM_THREADS")]
        return cecsp.Result("", cecsp.Status.UNKNOWN, message=" ".join(seen))

    assert rows_of(search=solve).loc["x", "message"] == "mine 4 1"


@needs_shell
@pytest.mark.parametrize(
    ("answer", "objective", "status"),
    [
        ('{"schedule": []}', "shortfall", "feasible"),
        ('{"status": "feasible", "schedule": []}', "shortfall", "feasible"),
        ('{"status": "unknown", "schedule": []}', "shortfall", "unknown"),
        ('{"schedule": []}', "cost", "unknown"),
    ],
)
def test_an_empty_schedule_is_a_plan_only_under_shortfall(answer, objective, status):
    row = row_of_script(f"echo '{answer}' > $1", objective=objective)
    assert row["status"] == status
    assert status == "unknown" or row["value"] == 2


def test_the_time_at_which_a_method_found_its_answer_is_not_made_up():
    row = rows_of(search=lambda _: {"a": [(0, 1, 2)]}, objective="cost").loc["x"]
    assert row["value"] == 2
    assert row[["improved_at"]].isna().all()


POOLED = f"""
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

POOLS = []

def work(seconds):
    began = time.process_time()
    while time.process_time() - began < seconds:
        pass

def solve(instance):
    POOLS.append(ProcessPoolExecutor(1, mp_context=get_context("spawn")))
    POOLS[-1].submit(work, 0.5).result()
    return {FITS}
"""


@pytest.mark.parametrize("file", ["my-method.py", "random.py"])
def test_a_pool_that_is_kept_works_from_any_file_and_its_time_counts(file):
    Path(file).write_text(POOLED)
    row = rows_of(search=f"{file}:solve").loc["x"]
    assert row["status"] == "feasible"
    assert row["cpu_seconds"] > 0.45


def test_a_notebooks_function_that_a_pool_cannot_take_gets_advice():
    scope = {"__name__": "__main__"}
    exec(POOLED, scope)
    assert "give search=FILE.py:FUNCTION" in rows_of(search=scope["solve"]).loc["x", "message"]


def test_no_solve_imports_on_its_clock():
    script = """
import sys, cecsp
from cecsp.search import solving

search = solving._search
def watched(*arguments):
    before = set(sys.modules)
    try:
        return search(*arguments)
    finally:
        print(*set(sys.modules) - before, end="")
solving._search = watched

instance = cecsp.load("data/smoke/random-5-1.json")
cecsp.search.warm_up()
for objective in ("none", "capacity", "shortfall", "penalty", "completion", "cost"):
    cecsp.solve(instance, objective=objective, solver="highs", gap=0.05, time_limit=2)
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == ""


def test_a_function_that_calls_our_solver_pays_for_no_import():
    def solve(instance):
        import sys

        missing = {"scipy.sparse", "cecsp.search.solving"} - set(sys.modules)
        return cecsp.Result("", cecsp.Status.UNKNOWN, message=f"missing {len(missing)}")

    assert rows_of(search=solve).loc["x", "message"] == "missing 0"


def test_a_check_that_raises_costs_one_row(monkeypatch):
    def judged(job, result):
        return 1 / 0 if job.instance.name == "odd" else result

    monkeypatch.setattr("cecsp.harness.judge._judged", judged)
    write_instances("odd", "fine")
    rows = rows_of(search=lambda _: None)
    assert rows["status"].tolist() == ["error", "unknown"]
    assert "the check raised ZeroDivisionError" in rows.loc["odd", "message"]
