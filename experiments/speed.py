"""Measure scaling, the compiled kernel, start-up, the time limit, and the main command.

python -m experiments.speed [crowd] [scaling] [kernel] [start] [limit] [command]
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from functools import partial
from statistics import fmean, median
from unittest.mock import patch

import psutil

import cecsp
from cecsp.generators.families import generate
from cecsp.inference import energetic, energetic_plain
from cecsp.scaled.scaling import linked_root
from cecsp.search import warm_up
from cecsp.settings import CHOICES
from experiments.cases import ROOT


def scaling() -> None:
    """Memory is the peak that one solve allocates, in a second run, since tracing is slow."""
    for size, count in ((100, 30), (1_000, 10), (10_000, 3)):
        instances = [generate("planted", size, seed) for seed in range(1, count + 1)]
        results = [cecsp.solve(each, solver="highs", time_limit=60) for each in instances]
        seconds = [result.seconds for result in results]
        tracemalloc.start()
        cecsp.solve(instances[0], solver="highs", time_limit=600)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{size} tasks: {sum(result.status == 'feasible' for result in results)} of {count}",
            f"feasible; mean {fmean(seconds):.3f} s, median {median(seconds):.3f} s,",
            f"worst {max(seconds):.3f} s; {peak / 1e6:.1f} MB",
        )


def crowd() -> None:
    """A site with 3,000 overlapping windows, 10% above the least capacity with pauses."""
    print(cecsp.solve(generate("sites", 3000, 1), solver="highs", time_limit=30))
    print(f"this process holds {psutil.Process().memory_info().rss / 1e6:.0f} MB")


def kernel() -> None:
    for family in ("random", "planted", "critical"):
        root = linked_root(generate(family, 30, 1))
        assert root
        problem, _, windows = root
        plain, compiled = (
            min(timeit.repeat(partial(module.reason, problem, windows), number=1, repeat=5))
            for module in (energetic_plain, energetic)
        )
        print(
            f"{family}: {plain * 1e3:.0f} ms, {compiled * 1e3:.2f} ms, {plain / compiled:.0f} times"
        )


def _wall(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True, capture_output=True)
    return time.perf_counter() - began


def start() -> None:
    script = "import cecsp; cecsp.solve(cecsp.load('data/examples/foundry.json'))"
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        print(f"with an empty cache: {_wall('-c', script):.1f} s")
        print(f"compiling: {_wall('-c', 'import cecsp.search; cecsp.search.warm_up()'):.1f} s")
    print(f"import and one solve: {median(_wall('-c', script) for _ in range(5)):.2f} s")


def limit() -> None:
    instances = [generate("critical", 60, 4), generate("planted", 1000, 1)]
    for search in CHOICES["search"]:
        overruns = []
        for instance in instances:
            for seconds in (0.2, 1, 3):
                began = time.perf_counter()
                cecsp.solve(instance, search=search, solver="highs", time_limit=seconds)
                overruns.append(time.perf_counter() - began - seconds)
        print(f"search={search}: at most {max(overruns):.2f} s over the limit")


def command() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for run in ("first", "second"):
            seconds = _wall("run.py", "test=both", "epsilon=0.1", f"out={folder}/{run}")
            print(f"{run} run of the main command: {seconds:.1f} s")


if __name__ == "__main__":
    measures = {each.__name__: each for each in (crowd, scaling, kernel, start, command, limit)}
    if not measures.keys() >= set(sys.argv[1:]):
        sys.exit(__doc__)
    warm_up()
    for name in sys.argv[1:] or measures:
        measures[name]()
