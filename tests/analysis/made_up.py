"""Made-up results, in the shape that runs write."""

from dataclasses import asdict

import pandas as pd

from cecsp.harness import store
from cecsp.model.result import Statistics
from cecsp.settings import Settings

AWKWARD_NAMES = [
    "<script>document.title='ran'</script>",
    r"\input{x} 50% & $a_b^c$ #1 ~",
    "=1+1",
    "[x](y) *a* | b",
    "*star --dash !`\"'' <>",
    "two\nlines",
    "Łódź café 炉 🔥",
]


def row(instance, status="feasible", seconds=1.0, **columns):
    return {
        "instance": instance,
        "family": "random",
        "tasks": 10,
        **asdict(Settings(solver="highs")),
        "status": status,
        "proved_by": "search" if status == "infeasible" else "",
        "seconds": seconds,
        **asdict(Statistics(nodes=1)),
        "instance_hash": f"hash of {instance}",
        "message": "",
    } | columns


def frame(*rows):
    return pd.DataFrame(rows)


def write_run(folder, *rows, planned=()):
    """Write a run's folder with the harness's own writer. `planned` instances have no row yet."""
    folder.mkdir(parents=True)
    store.write_results(folder, rows)
    config = {key: rows[0][key] for key in asdict(Settings())} if rows else {}
    names = [each["instance"] for each in rows] + list(planned)
    record = {"config": config, "machine": {"cpu": "Abacus"}, "instances": dict.fromkeys(names)}
    store.write_record(folder, record)
    return folder


def theirs(instance, status="feasible", seconds=1.0, method="mine.py:solve", **columns):
    """Return a row of someone else's method, which reports no counts."""
    own = {"search": method, "method": method, "nodes": 0}
    own["proved_by"] = "claim" if status == "infeasible" else ""
    return row(instance, status, seconds, **own | columns)


def standing(value, bound, bound_by=""):
    """Return the columns of a solve with an objective."""
    gap = (value - bound) / value
    return {
        "objective": "cost",
        "value": value,
        "bound": bound,
        "bound_by": bound_by,
        "gap": gap,
        "optimal": gap == 0 and not bound_by,
        "improved_at": 0.5,
        "gap_history": f"0.5:{gap}",
        "value_history": f"0.5:{value}",
    }


def found(method, instance, *marks, **columns):
    """Return a row of a method that handed over these pairs of seconds and value."""
    own = {"objective": "cost", "value_history": " ".join(f"{at}:{value}" for at, value in marks)}
    if marks:
        own["improved_at"], own["value"] = marks[-1]
    status = "feasible" if marks else "unknown"
    return theirs(instance, columns.pop("status", status), 10.0, method, **own | columns)
