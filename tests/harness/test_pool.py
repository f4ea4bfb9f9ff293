import signal
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from cecsp import SettingError
from cecsp.harness import pool, process, run
from cecsp.harness.jobs import Job
from cecsp.harness.provenance import code_hash
from cecsp.harness.store import read_results
from cecsp.settings import Settings
from experiments import harness_faults as faults
from tests.harness.support import instance, use_scripted_workers, write


def test_each_fault_costs_one_row(monkeypatch, capsys):
    use_scripted_workers(monkeypatch)
    write(Path("in"), "warn 1", "crash", "warn 2", "leak", "raise", "print", "fine")
    before = set(psutil.Process().children())
    rows = read_results(run(instances="in", n_jobs=2, time_limit=120, memory_limit=0.3))
    assert len(rows) == 7
    assert dict(rows[rows["status"] == "error"][["instance", "message"]].to_numpy()) == {
        "crash": "the worker died (exit code 7)",
        "leak": "the worker exceeded memory_limit, 0.3 GB",
        "raise": "the solver raised ZeroDivisionError: oops",
    }
    assert capsys.readouterr().err.count("small licence") == 1
    assert set(psutil.Process().children()) <= before


def test_a_worker_that_hangs_is_ended_and_replaced(monkeypatch):
    use_scripted_workers(monkeypatch)
    monkeypatch.setattr(process, "GRACE", 0)
    before = set(psutil.Process().children())
    with closing(pool.Pool()) as workers:
        hung = workers.solve(Job(0, instance("hang"), Settings(time_limit=0.1), 8, code_hash()))
        assert set(psutil.Process().children()) <= before
        fine = workers.solve(Job(1, instance("fine"), Settings(time_limit=120), 8, code_hash()))
    assert (hung.result.status, fine.result.status) == ("error", "unknown")
    assert hung.result.message == "the worker hung: no answer in 0.1 s"


def test_a_worker_with_other_code_solves_nothing(monkeypatch):
    use_scripted_workers(monkeypatch)
    with closing(pool.Pool()) as workers:
        outcome = workers.solve(Job(0, instance("a"), Settings(), 8, "other code"))
    assert "other solver code" in outcome.result.message


def test_a_killed_run_resumes_to_the_same_end(tmp_path):
    assert faults.kill_and_resume(tmp_path, kills=1, count=16) == {
        "kills mid-run": 1,
        "rows": 16,
        "same verdict and nodes": 16,
        "solved twice": 0,
        "workers left": 0,
    }
    assert set(read_results(tmp_path / "broken")["status"]) <= {"feasible", "infeasible"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_the_run_and_its_busy_workers(tmp_path, name):
    number = getattr(signal, name)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    faults.write_instances(Path("in"), "planted", 30, 1)
    write(Path("in"), "quick")
    keys = ["instances=in", "out=out", "search=milp", "time_limit=100", "n_jobs=1"]
    with faults.started("cecsp", "run", *keys, cwd=tmp_path) as process:
        faults.wait_for(lambda: faults.solutions(Path("out")))
        workers = process.children()
        process.send_signal(number)
        assert process.wait(30) == 128 + number
    assert workers
    assert faults.survivors(workers) == 0
    assert "Traceback" not in Path("log.txt").read_text()


def test_workers_killed_on_dask_are_accounted_for(tmp_path):
    pytest.importorskip("distributed")
    with faults.dask_cluster(tmp_path / "cluster", 2) as (address, workers):

        def victims(_):
            return [workers[0], faults.busiest_solver(workers[1])]

        keys = ["parallel=dask", f"parallel.address={address}"]
        counts = faults.kill_worker(tmp_path, victims, *keys)
        assert counts == {"rows": faults.SLOW_COUNT, "errors": 1, "exit": 1}
        assert "127.0.0.1" not in Path("out/run.json").read_text()
        assert faults.survivors(workers[1].children()) == 0

        workers[1].kill()
        write(Path("two"), "a", "b")
        cluster = {"parallel": "dask", "parallel.address": address, "parallel.patience": 1}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(pytest.importorskip("cecsp.harness.cluster"), "GRACE", 0)
            rows = read_results(run(instances="two", time_limit=0.1, **cluster))
        assert list(rows["message"]) == ["the cluster gave no answer in 1.1 s"] * 2
    with pytest.raises(SettingError, match="no Dask scheduler answers"):
        run(instances="two", time_limit=0.1, **cluster)


def test_a_dead_scheduler_costs_error_rows_and_no_traceback(tmp_path):
    pytest.importorskip("distributed")
    before = set(psutil.Process().children())
    with faults.dask_cluster(tmp_path / "cluster", 1) as (address, workers):
        (scheduler,) = set(psutil.Process().children()) - before - set(workers)
        keys = ["parallel=dask", f"parallel.address={address}"]
        counts = faults.kill_worker(tmp_path, lambda _: [scheduler], *keys)
    assert (counts["rows"], counts["exit"]) == (faults.SLOW_COUNT, 1)
    table = Path("out/results.csv").read_text()
    assert "lost its scheduler" in table and "127.0.0.1" not in table


def test_a_dask_worker_ends_the_pool_of_a_run_that_fell_silent(monkeypatch):
    cluster = pytest.importorskip("cecsp.harness.cluster")
    use_scripted_workers(monkeypatch)
    monkeypatch.setattr(cluster, "IDLE", 600)
    before = set(psutil.Process().children())
    cluster._solve("run", Job(0, instance("a"), Settings(), 8, code_hash()))
    (worker,) = set(psutil.Process().children()) - before
    timer = cluster._timers["run"]
    assert (timer.is_alive(), timer.interval) == (True, 600)
    timer.cancel()
    timer.function(*timer.args)  # as if the time had passed
    assert faults.survivors([worker]) == 0


def test_a_spare_worker_is_used_or_else_ended(monkeypatch):
    use_scripted_workers(monkeypatch)
    before = set(psutil.Process().children())
    with pool.spare_workers() as start_worker, closing(pool.Pool()) as workers:
        start_worker()
        start_worker()
        spares = set(psutil.Process().children()) - before
        reply = workers.solve(Job(0, instance("fine"), Settings(time_limit=120), 8, code_hash()))
        assert set(psutil.Process().children()) - before == spares
    assert (len(spares), reply.result.status) == (2, "unknown")
    assert set(psutil.Process().children()) <= before
