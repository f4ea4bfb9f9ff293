"""A first solve in plain Python, and the change to compiled code."""

import os
import subprocess
import sys
from functools import cache

import pytest

from cecsp import kernels, solve
from cecsp.search import warm_up, warming
from cecsp.search.core.record import Record
from cecsp.settings import Settings
from tests.support import ROOT, case

SOLVES = """
import json, cecsp
from cecsp.search import warming
from tests.support import case

warming._seconds_to_interpret = 600  # however slow the machine is
for instance, objective in [
    (cecsp.load("data/examples/foundry.json"), "none"),
    (case("traps", "packing"), "none"),
    (case("traps", "packing"), "capacity"),
    (case("traps", "varying-usage"), "cost"),
    (case("traps", "varying-usage"), "completion"),
]:
    result = cecsp.solve(instance, objective=objective, solver="highs", time_limit=600)
    json.dumps(result.to_dict())
    print(result.status, result.value, result.bound, result.nodes, result.schedule)
"""


@cache
def printed(**variables):
    command = [sys.executable, "-c", SOLVES]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True, check=True
    )
    return done.stdout, done.stderr


@pytest.mark.parametrize("variables", [{}, {"NUMBA_DISABLE_JIT": "1"}], ids=str)
def test_small_solves_compile_nothing_and_give_the_same_results(variables, tmp_path):
    warm_up()
    empty = {"NUMBA_CACHE_DIR": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    assert printed(**empty, **variables) == printed()
    assert printed()[0].count("feasible") == 5
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.fixture
def compiles(monkeypatch):
    """Pretend that the cache is empty, and list the calls that would fill it."""
    warm_up()
    calls = []
    monkeypatch.setattr(warming, "_load_from_cache", lambda: False)
    monkeypatch.setattr(warming, "warm_up", lambda: calls.append("compile"))
    monkeypatch.setattr(warming, "_seconds_to_interpret", 600)
    return calls


def is_interpreting():
    return kernels._interpreted_until.get() is not None


def test_a_dropped_trial_changes_neither_the_result_nor_the_progress(compiles, monkeypatch):
    def trace():
        marks = []
        result = solve(case("traps", "packing"), objective="capacity", on_progress=marks.append)
        return [(each.value, each.bound, each.schedule) for each in (*marks, result)]

    def take_and_run_out(*arguments):
        take(*arguments)
        if is_interpreting():
            raise kernels.CompilerNeeded

    expected, take = trace(), Record.take
    assert len(expected) > 2 and not compiles
    monkeypatch.setattr(Record, "take", take_and_run_out)
    assert trace() == expected
    assert compiles == ["compile"]


def test_a_trial_that_meets_the_time_limit_is_never_the_answer(compiles):
    instance, settings = case("traps", "packing"), Settings(time_limit=1e-12)
    assert not warming.solve_warm(lambda _: is_interpreting(), instance, settings, None)
    assert compiles == ["compile"]


def test_trials_use_up_the_time_of_the_process(compiles):
    solve(case("traps", "packing"))
    assert warming._seconds_to_interpret < 600


@pytest.mark.parametrize(("search", "small"), [("paper", 60), ("guided", 1)])
def test_other_searches_and_large_instances_compile_first(search, small, compiles, monkeypatch):
    monkeypatch.setattr(warming, "_SMALL", small)
    attempts = []
    instance, settings = case("traps", "packing"), Settings(search=search)
    warming.solve_warm(lambda _: attempts.append(is_interpreting()), instance, settings, None)
    assert (attempts, compiles) == ([False], ["compile"])
