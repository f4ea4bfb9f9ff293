"""HiGHS and Gurobi inside someone else's process."""

import _thread
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import gurobipy
import highspy
import numpy as np
import pytest

from cecsp import Instance, Task, solve
from cecsp.cli import main
from cecsp.generators.families import generate
from cecsp.lp import Solver, gurobi, highs_thread, open_solver, resolve_solver
from cecsp.lp.model import Termination
from cecsp.model.errors import SolverError
from tests.lp.test_solver import covering

TWO = Instance(5, [Task("kiln", 0, 6, 14, 1, 4), Task("dryer", 1, 7, 9, 1, 3)])


def run_own_model(threads):
    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", threads)
    own.addVariable(lb=1, ub=4)
    return own.run()


@pytest.mark.parametrize("own_first", [True, False])
def test_the_callers_models_and_ours_do_not_fail_each_other(own_first):
    def program():
        before = run_own_model(2) if own_first else highspy.HighsStatus.kOk
        return before, Solver().solve(covering(3, 1)).termination, run_own_model(2)

    with ThreadPoolExecutor(1) as fresh:
        found = fresh.submit(program).result()
    assert found == (highspy.HighsStatus.kOk, Termination.SOLVED, highspy.HighsStatus.kOk)


def test_an_error_of_highs_is_reported(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    result = solve(TWO, search="milp", solver="highs")
    assert result.status == "error"
    assert "HiGHS failed: run() gave kError" in result.message
    with pytest.raises(SolverError, match="kError"):
        generate("critical", 10, 1)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.csv").write_text("release,deadline,energy,min_usage,max_usage\n0,2,1,1,1")
    assert main(["solve", "one.csv", "--capacity=1", "--search=milp", "--solver=highs"]) == 1
    assert "one: error (HiGHS failed" in capsys.readouterr().out


def test_an_error_of_gurobi_is_reported(monkeypatch):
    def fail(*_):
        raise gurobipy.GurobiError(10001, "Out of memory")

    monkeypatch.setattr(gurobi, "_optimise", fail)
    result = solve(TWO, search="milp", solver="gurobi")
    assert result.status == "error"
    assert result.message == "Gurobi failed with error 10001: Out of memory"


def test_each_gurobi_environment_is_disposed_of(monkeypatch):
    opened = []
    start = gurobi.environment

    def noted():
        environment = start()
        opened.append(environment)
        return environment

    monkeypatch.setattr(gurobi, "environment", noted)
    gurobi.has_full_licence.cache_clear()
    resolve_solver("gurobi")
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: solve(TWO, search="milp", solver="gurobi"), "ab"))
    assert [result.status for result in results] == ["feasible"] * 2
    assert len(opened) == 3
    for environment in opened:
        with pytest.raises(gurobipy.GurobiError):
            gurobipy.Model(env=environment)


def test_the_next_clock_starts_after_an_abandoned_run_has_stopped(monkeypatch):
    told, awaited, stopped = threading.Event(), threading.Event(), threading.Event()
    join = threading.Thread.join

    class Slow:
        """Stops only once somebody waits for it."""

        def setOptionValue(self, *_):
            told.set()

        def run(self):
            awaited.wait()
            stopped.set()

    def noted_join(thread):
        awaited.set()
        join(thread)

    monkeypatch.setattr(threading.Thread, "join", noted_join)
    try:
        with pytest.raises(TimeoutError):
            highs_thread.run(Slow(), 0)
        assert told.is_set()
        with open_solver("highs", 1):
            assert stopped.is_set()
    finally:
        awaited.set()


def test_ctrl_c_stops_highs_itself(monkeypatch):
    run, ends = highspy.Highs.run, []

    def interrupted(highs):
        _thread.interrupt_main()
        run(highs)
        ends.append((highs.getModelStatus(), highs.getOptionValue("time_limit")[1]))

    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    fleet = Instance(22, [Task(f"car{k}", 0, 7, 22, 11, 11) for k in range(7)])
    with pytest.raises(KeyboardInterrupt):
        solve(fleet, search="milp", solver="highs", time_limit=60)
    highs_thread.wait_for_abandoned()
    assert ends == [(highspy.HighsModelStatus.kTimeLimit, 0)]


@pytest.mark.parametrize("search", ["guided", "paper"])
def test_threads_and_strict_numpy_settings_change_nothing(search):
    instance = generate("planted", 20 if search == "guided" else 4, 1)

    def trace(errors):
        with np.errstate(all=errors):
            result = solve(instance, search=search, epsilon=2, solver="highs", time_limit=60)
        return result.status, result.nodes, result.schedule

    alone = trace("ignore")
    assert alone[0] == "feasible"
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(trace, ["raise", "warn"])) == [alone, alone]
