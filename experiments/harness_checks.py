"""Measures what the harness promises, and prints the figures.

python experiments/harness_checks.py [resume] [workers] [rounding] [regression] [scaling] [--trial]

The last two are timed, and need an idle machine with two cores.
"""

import argparse
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

import cecsp
from cecsp.harness import run
from cecsp.harness.store import read_results
from cecsp.regression.quick_set import parts
from experiments import harness_faults as faults

TWICE_AS_SLOW = """
import sys, cecsp.cli, cecsp.search
once = cecsp.search.solve
cecsp.search.solve = lambda *a, **k: once(*a, **k) and once(*a, **k)
sys.exit(cecsp.cli.main())
"""

# It gives a schedule where it easily can, so that the harness has some to check.
_TRIVIAL_METHOD = """
import cecsp

def solve(instance):
    schedule = {}
    for task in instance.tasks:
        end = task.release + task.energy / task.rate(task.min_usage)
        schedule[task.name] = [(task.release, end, task.min_usage)]
    return None if cecsp.check(instance, schedule) else schedule
"""


def resume(work: Path, trial: bool) -> None:
    """Kill a run five times."""
    print("Killed and resumed:", faults.kill_and_resume(work, 2 if trial else 5, count=60))


def workers(work: Path, trial: bool) -> None:
    """Kill a worker in the middle of a solve."""
    local = faults.kill_worker(work / "local", lambda run: [faults.busiest_solver(run)])
    print(f"Of {faults.SLOW_COUNT} instances, with a local worker killed:", local)
    for victim, counts in faults.kill_on_dask(work).items():
        print(f"On Dask, with the {victim} killed:", counts)


def regression(work: Path, trial: bool) -> None:
    """Count false alarms and catches. In every other run a process keeps another core busy."""

    def compare(program: list[str], *options: str) -> str:
        command = [sys.executable, *program, "compare", str(work / "baseline"), *options]
        return subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout

    compare(["-m", "cecsp"], "--renew")
    for label, program, runs, alarm in (
        ("Unchanged code", ["-m", "cecsp"], 2 if trial else 20, "Regression:"),
        ("Twice as slow", ["-c", TWICE_AS_SLOW], 1 if trial else 10, "times as long"),
    ):
        outputs, began = [], time.perf_counter()
        for number in range(runs):
            with ExitStack() as stack:
                if number % 2:
                    stack.enter_context(faults.started("timeit", "while True: pass", cwd=work))
                outputs.append(compare(program))
        seconds = (time.perf_counter() - began) / runs
        lines = [line for output in outputs for line in output.splitlines()]
        ratios = [float(line.split()[-2]) for line in lines if line.startswith("search=")]
        print(
            f"{label}: {sum(alarm in output for output in outputs)} alarms and "
            f"{lines.count('No regression')} passes in {runs} runs of {seconds:.1f} s; "
            f"time ratios of single settings from {min(ratios)} to {max(ratios)}"
        )


def rounding(work: Path, trial: bool) -> None:
    """List the quick set's instances whose trees hang on rounding, as another CPU's may differ."""
    loads, unstable = (1, 1 + 3e-15, 1 - 2e-15, 1 + 7e-14, 1 - 1e-13), 0
    for settings, instances in parts():
        for instance in instances:
            nodes = [cecsp.solve(instance.with_load(f), **asdict(settings)).nodes for f in loads]
            if max(nodes) > 1.15 * min(nodes):
                unstable += 1
                print(f"{settings.search}, {settings.test}: {instance.name} takes {nodes} nodes")
    print(f"{unstable} instances of the quick set vary by over 15% in nodes with rounding")


def scaling(work: Path, trial: bool) -> None:
    """Time two workers against one on the same solves, and the overhead on tiny instances."""

    def timed(name: str, **keys: object) -> tuple[float, Path]:
        began = time.perf_counter()
        folder = run(out=work / name, **keys)
        seconds = time.perf_counter() - began
        if len(failed := read_results(folder).query("status == 'error'")):
            raise SystemExit(f"{len(failed)} solves failed: {failed['message'].iloc[0]}")
        return seconds, folder

    # A solve that ends at the time limit would scale however slowly it ran, so none may.
    pool = faults.write_instances(work / "pool", "random", 10, 4 if trial else 24)
    rows = read_results(timed("trial", instances=pool, search="paper", time_limit=1)[1])
    rows = rows[rows["status"].isin(["feasible", "infeasible"])]
    copies = round((10 if trial else 40) / rows["seconds"].sum()) or 1
    (work / "fixed").mkdir()
    for name in rows["instance"]:
        for copy in range(copies):
            cecsp.save(cecsp.load(pool / f"{name}.json"), work / "fixed" / f"{name}-{copy}.json")
    one, two = (
        timed(f"jobs-{n}", instances=work / "fixed", search="paper", n_jobs=n)[0] for n in (1, 2)
    )
    print(
        f"{len(rows) * copies} solves by the paper's search: {one:.1f} s with one worker, "
        f"{two:.1f} s with two, {one / two:.2f} times as fast"
    )

    count = 500 if trial else 5000
    tiny = faults.write_instances(work / "tiny", "random", 2, count)
    (work / "trivial.py").write_text(_TRIVIAL_METHOD)
    for name, search in (("ours", "guided"), ("a trivial function", f"{work}/trivial.py:solve")):
        seconds, folder = timed(name, instances=tiny, n_jobs=1, search=search)
        solving = read_results(folder)["seconds"].sum()
        print(
            f"{count} tiny instances on one worker, by {name}: {seconds:.1f} s, of which "
            f"{solving:.1f} s solving; {(seconds - solving) / count * 1000:.2f} ms of overhead each"
        )


def main() -> None:
    """Run the chosen checks, or all."""
    checks = {check.__name__: check for check in (resume, workers, rounding, regression, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=", ".join(checks))
    parser.add_argument("--trial", action="store_true", help="a few repeats only")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - set(checks):
        parser.error(f"there is no check {unknown.pop()!r}; choose from {', '.join(checks)}")
    for name in arguments.checks or checks:
        with TemporaryDirectory() as work:
            checks[name](Path(work), arguments.trial)


if __name__ == "__main__":
    main()
