"""Solve integer cumulative problems with CP-SAT, one for each line of JSON on standard input.

It runs in a process of its own, since OR-Tools and highspy each bring a HiGHS, and the two clash.
"""

import json
import sys
import time
from typing import Any

from ortools.sat.python import cp_model


def solve(capacity: int, jobs: list[list[int]], time_limit: float) -> dict[str, Any]:
    """Each job is its earliest start, latest start, duration and usage."""
    began = time.perf_counter()
    model = cp_model.CpModel()
    starts, intervals = [], []
    for earliest, latest, duration, _ in jobs:
        starts.append(model.new_int_var(earliest, max(earliest, latest), ""))
        if latest < earliest:  # an empty domain would make the model invalid, not infeasible
            model.add(starts[-1] <= latest)
        intervals.append(model.new_fixed_size_interval_var(starts[-1], duration, ""))
    model.add_cumulative(intervals, [usage for *_, usage in jobs], capacity)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = time_limit
    answer = solver.solve(model)
    seconds = time.perf_counter() - began
    if answer == cp_model.MODEL_INVALID:
        raise ValueError(model.validate())
    if answer in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return {"status": "feasible", "seconds": seconds, "starts": [*map(solver.value, starts)]}
    status = "infeasible" if answer == cp_model.INFEASIBLE else "unknown"
    return {"status": status, "seconds": seconds}


if __name__ == "__main__":
    solve(1, [[0, 1, 1, 1], [0, 1, 1, 1]], 1)  # the first solve pays for loading
    for line in sys.stdin:
        print(json.dumps(solve(**json.loads(line))), flush=True)
