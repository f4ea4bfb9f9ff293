"""One-task instances, for methods that act on an instance's name."""

from pathlib import Path

from cecsp import Instance, Task, save
from cecsp.harness import run
from cecsp.harness.store import read_results

FITS = "{'a': [(0, 1, 2)]}"
"""A schedule of each of them, as source."""


def write_instances(*names):
    Path("in").mkdir(exist_ok=True)
    for number, name in enumerate(names):
        save(Instance(2, [Task("a", 0, 3, 2, 1, 2)], name), f"in/{number}.json")


def rows_of(**keys):
    keys = {"instances": "in", "n_jobs": 1, "time_limit": 120, "solver": "highs", **keys}
    return read_results(run(**keys)).set_index("instance")
