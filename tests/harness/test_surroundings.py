"""Runs on busy machines, and inside other people's programs."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cecsp
from cecsp.analysis.report import write_report
from cecsp.harness import process, run, runner, store
from cecsp.harness.jobs import Reply
from tests.harness.support import use_scripted_workers, write


def test_a_starved_solve_is_warned_of_and_solved_again(monkeypatch, capsys):
    cpu, solved = {"fair": 0.98, "starved": 0.3}, []

    def solve_all(jobs, config):
        for job in jobs:
            solved.append(name := job.instance.name)
            yield Reply(job.number, cecsp.Result(name, cecsp.Status.UNKNOWN, 1.0), {}, cpu[name])

    monkeypatch.setattr(runner, "solve_all", solve_all)
    write(Path("in"), *cpu)
    folder = run(instances="in")
    assert "1 of the solves were starved" in capsys.readouterr().err
    assert any("starved" in warning for warning in write_report(folder, out="report"))
    cpu["starved"] = 1.0
    assert not store.starved(store.read_results(run(instances="in"))).any()
    assert solved == ["fair", "starved", "starved"]


def test_more_workers_than_cores_are_warned_of(solved, monkeypatch, capsys):
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    run(instances=write(Path("in"), "a", "b"), n_jobs=8)
    assert "n_jobs=8 exceeds the cores" in capsys.readouterr().err


def test_a_table_that_is_open_elsewhere_costs_no_row(solved, monkeypatch, capsys):
    folder, replace = run(instances=write(Path("in"), "a")), Path.replace

    def refuse(path, target):
        if Path(target).name == store.RESULTS:
            raise PermissionError(13, "in use")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse)
        assert len(store.read_results(run(instances=write(Path("in"), "a", "b")))) == 2
    assert "another program holds results.csv" in capsys.readouterr().err
    run(instances="in")
    assert not (folder / store.PENDING).exists()
    assert solved == ["a", "b"]


def test_a_worker_that_cannot_start_tells_why(monkeypatch):
    broken = "import cecsp.search; cecsp.search.warm_up = lambda: {}['kernel']; "
    monkeypatch.setattr(process, "ENTRY_POINT", broken + process.ENTRY_POINT)
    rows = store.read_results(run(instances=write(Path("in"), "a")))
    assert list(rows["message"]) == ["no worker started: the worker raised KeyError: 'kernel'"]


def test_two_threads_run_at_once_whatever_a_notebook_left(monkeypatch):
    use_scripted_workers(monkeypatch)
    monkeypatch.setattr(sys, "path", [*sys.path, Path("lib"), None])
    monkeypatch.setattr(sys, "stderr", None)
    monkeypatch.setenv("PYTHONINSPECT", "1")
    write(Path("in"), "a", "b")
    with ThreadPoolExecutor(2) as threads:
        folders = list(threads.map(lambda seed: run(instances="in", seed=seed, n_jobs=1), (1, 2)))
    assert [list(store.read_results(each)["status"]) for each in folders] == [["unknown"] * 2] * 2


def test_a_script_without_a_guard_runs_once_under_a_foreign_backend(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "module://not_installed")
    script = "from cecsp.cli import main\nprint('begun')\nmain(['run', 'instances=in', 'out=out'])"
    Path("script.py").write_text(script)
    write(Path("in"), "a")
    assert subprocess.check_output([sys.executable, "script.py"], text=True).count("begun") == 1
    (solution,) = Path("out/solutions").iterdir()
    assert json.loads(solution.read_text())["cpu_seconds"] > 0
    assert Path("out/solved_against_time.png").exists()
