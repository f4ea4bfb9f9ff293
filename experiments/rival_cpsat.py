"""CP-SAT as a rival on rigid instances: scaling to integers, and the process that solves them."""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from cecsp import Instance, Result, Segment, Status
from experiments.cases import ROOT

LARGEST_DENOMINATOR = 10_000


class IntegerProblem(NamedTuple):
    """What `cpsat_worker.solve` takes, and the length of its unit of time."""

    capacity: int
    jobs: list[list[int]]
    tick: Fraction


def on_integers(instance: Instance) -> IntegerProblem | None:
    """Scale the instance to the coarsest grid that loses no verdict, if it is rigid and has one.

    Tasks can always move left onto the grid of the releases and durations, so deadlines may be
    rounded down to it. The same holds for the capacity and the grid of the usages.
    """
    tasks = instance.tasks
    if any(t.min_usage != t.max_usage or not t.rate(t.max_usage) for t in tasks):
        return None
    try:
        capacity = _fraction(instance.capacity)
        releases = [_fraction(t.release) for t in tasks]
        deadlines = [_fraction(t.deadline) for t in tasks]
        durations = [_fraction(t.energy / t.rate(t.max_usage)) for t in tasks]
        usages = [_fraction(t.max_usage) for t in tasks]
    except ValueError:
        return None
    tick, unit = _common_measure(releases + durations), _common_measure(usages)
    if max(map(abs, releases + deadlines)) / tick > 2**31 or capacity / unit > 2**31:
        return None
    jobs = [
        [release // tick, (deadline - duration) // tick, duration // tick, usage // unit]
        for release, deadline, duration, usage in zip(
            releases, deadlines, durations, usages, strict=True
        )
    ]
    return IntegerProblem(capacity // unit, jobs, tick)


def _fraction(value: float) -> Fraction:
    nearest = Fraction(value).limit_denominator(LARGEST_DENOMINATOR)
    if not math.isclose(nearest, value, rel_tol=1e-14):
        raise ValueError(f"{value} is no simple fraction")
    return nearest


def _common_measure(values: list[Fraction]) -> Fraction:
    numerator = math.gcd(*(value.numerator for value in values))
    return Fraction(numerator, math.lcm(*(value.denominator for value in values)))


@contextmanager
def cpsat(time_limit: float) -> Iterator[Callable[[Instance], Result]]:
    """Yield a solver. Its seconds cover building the model and solving it, and nothing else."""
    command, pipe = [sys.executable, "-m", "experiments.cpsat_worker"], subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as worker:

        def solve(instance: Instance) -> Result:
            problem = on_integers(instance)
            assert problem and worker.stdin and worker.stdout
            request = {"capacity": problem.capacity, "jobs": problem.jobs, "time_limit": time_limit}
            print(json.dumps(request), file=worker.stdin, flush=True)
            if not (line := worker.stdout.readline()):
                raise SystemExit(f"CP-SAT's process ended on {instance.name}")
            answer = json.loads(line)
            status, schedule = Status(answer["status"]), None
            if status == Status.FEASIBLE:
                schedule = _schedule(instance, problem, answer["starts"])
            proved_by = "CP-SAT" if status == Status.INFEASIBLE else None
            return Result(instance.name, status, answer["seconds"], schedule, proved_by)

        yield solve


def _schedule(
    instance: Instance, problem: IntegerProblem, starts: list[int]
) -> dict[str, list[Segment]]:
    schedule = {}
    for task, start, (_, _, duration, _) in zip(instance.tasks, starts, problem.jobs, strict=True):
        span = float(start * problem.tick), float((start + duration) * problem.tick)
        schedule[task.name] = [Segment(*span, task.max_usage)]
    return schedule
