"""Kills runs and their workers, and counts what is lost. `harness_checks.py` prints the counts."""

import json
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

import cecsp
from cecsp import harness
from cecsp.generators.families import generate
from cecsp.harness.store import is_starved, read_results

PATIENCE = 120
SLOW_COUNT = 6


def write_instances(folder: Path, family: str, size: int, count: int) -> Path:
    """Fill the folder with generated instances."""
    folder.mkdir(parents=True, exist_ok=True)
    for seed in range(count):
        instance = generate(family, size, seed)
        cecsp.save(instance, folder / f"{instance.name}.json")
    return folder


@contextmanager
def started(module: str, *arguments: str, cwd: Path) -> Iterator[psutil.Popen]:
    """Run a Python module in the background, and end it on leaving."""
    with (cwd / "log.txt").open("ab") as log:
        command = [sys.executable, "-m", module, *arguments]
        process = psutil.Popen(command, cwd=cwd, stdout=log, stderr=subprocess.STDOUT)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()


def wait_for(condition: Callable[[], object], seconds: float = PATIENCE) -> None:
    """Return once the condition holds."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s in vain")
        time.sleep(0.005)


def survivors(processes: list[psutil.Process]) -> int:
    """Return how many of the processes still run after a few seconds."""

    def count() -> int:
        alive = 0
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                alive += process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return alive

    with suppress(TimeoutError):
        wait_for(lambda: not count(), 5)
    return count()


def solutions(out: Path) -> dict[str, bytes]:
    """Return the saved results. Each holds its seconds, so solving again would change it."""
    return {path.name: path.read_bytes() for path in out.glob("solutions/*.json")}


def _is_starved(solution: dict[str, float]) -> bool:
    return bool(is_starved(solution["seconds"], solution["cpu_seconds"]))


def kill_and_resume(work: Path, kills: int, count: int, seed: int = 0) -> dict[str, int]:
    """SIGKILL a run at random moments, and compare how it ends with an unbroken run."""
    instances = write_instances(work / "in", "random", 5, count)
    unbroken = harness.run(instances=instances, search="paper", out=work / "unbroken")
    keys = ["run", f"instances={instances}", "search=paper", "n_jobs=2", "out=broken"]
    chance, out = random.Random(seed), work / "broken"
    finished: list[tuple[str, bytes]] = []
    orphans = interrupted = 0
    for moment in sorted(chance.sample(range(1, count // 2), kills)):
        with started("cecsp", *keys, cwd=work) as run:
            goal = max(moment, len(solutions(out)) + 1)
            wait_for(lambda goal=goal: len(solutions(out)) >= goal)  # type: ignore[misc]
            time.sleep(chance.uniform(0, 0.02))
            workers = run.children(recursive=True)
        orphans += survivors(workers)
        finished += solutions(out).items()
        interrupted += len(solutions(out)) < count
    with started("cecsp", *keys, cwd=work) as run:
        run.wait(PATIENCE)
    rows, final = read_results(out), solutions(out)
    same = rows.merge(read_results(unbroken), on=["instance", "status", "nodes"])
    fair = [(name, data) for name, data in finished if not _is_starved(json.loads(data))]
    return {
        "kills mid-run": interrupted,
        "rows": len(rows),
        "same verdict and nodes": same["instance"].nunique(),
        "solved twice": len({name for name, data in fair if final[name] != data}),
        "workers left": orphans,
    }


def kill_worker(
    work: Path, victims: Callable[[psutil.Process], list[psutil.Process]], *keys: str
) -> dict[str, int]:
    """SIGKILL processes in the middle of a solve, and count the run's rows."""
    instances = write_instances(work / "in", "planted", 30, SLOW_COUNT)
    slow = [f"instances={instances}", "search=milp", "time_limit=0.5", "n_jobs=2", "out=out"]
    with started("cecsp", "run", *slow, *keys, cwd=work) as run:
        wait_for(lambda: solutions(work / "out"))
        time.sleep(0.2)
        for victim in victims(run):
            victim.kill()
        code = run.wait(PATIENCE)
    rows = read_results(work / "out")
    return {"rows": len(rows), "errors": int((rows["status"] == "error").sum()), "exit": int(code)}


def busiest_solver(*parents: psutil.Process) -> psutil.Process:
    """Return the solver process, under these parents, that has computed the longest."""
    children = [child for parent in parents for child in parent.children()]
    return max(children, key=lambda child: child.cpu_times().user)


@contextmanager
def dask_cluster(work: Path, size: int) -> Iterator[tuple[str, list[psutil.Process]]]:
    """Start a scheduler and workers on loopback, in a folder that holds no instances."""
    from distributed import Client

    work.mkdir(parents=True)
    note = work / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", note.name]
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", "--port", "0", *local, cwd=work))
        worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".", *local]
        workers = [stack.enter_context(started("dask", *worker, cwd=work)) for _ in range(size)]
        wait_for(lambda: note.exists() and note.read_text().strip().endswith("}"))
        address = json.loads(note.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(size, PATIENCE)
        yield address, workers


def kill_on_dask(work: Path) -> dict[str, dict[str, int]]:
    """Kill a solver process, then a Dask worker, then the cluster's last worker."""
    with dask_cluster(work / "cluster", 2) as (address, workers):
        keys = ["parallel=dask", f"parallel.address={address}"]
        solver = kill_worker(work / "1", lambda _: [busiest_solver(*workers)], *keys)
        solver["workers left"] = survivors([c for each in workers for c in each.children()])
        return {
            "solver process": solver,
            "Dask worker": kill_worker(work / "2", lambda _: workers[:1], *keys),
            "last Dask worker": kill_worker(
                work / "3", lambda _: workers[1:], *keys, "parallel.patience=1"
            ),
        }
