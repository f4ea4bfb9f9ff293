"""Solves the regression's fixed set, in turns with the calibration workload."""

import tomllib
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from statistics import fmean
from typing import Any, Final

from cecsp.harness import provenance, store
from cecsp.harness.config import bundled
from cecsp.harness.entries import Entry, instance_hash
from cecsp.instances import load
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance
from cecsp.regression.calibration import calibrate, clock
from cecsp.search import solve
from cecsp.settings import Settings

PART: Final = ["search", "test", "epsilon", "objective"]
CALIBRATION_SHARE: Final = 0.25
"""The time spent calibrating, relative to the time spent solving."""


def part_name(search: str, test: str, epsilon: float, objective: str = "none") -> str:
    """Name one setting of the set."""
    name = f"search={search} test={test} epsilon={epsilon:g}"
    return name if objective == "none" else f"{name} objective={objective}"


def parts() -> list[tuple[Settings, list[Instance]]]:
    """Return each setting of the set with its instances."""
    folder = bundled("data") / "regression"
    found = []
    for part in tomllib.loads((folder / "quick_set.toml").read_text("utf-8"))["part"]:
        paths = [folder.parent / f"{name}.json" for name in part.pop("instances")]
        found.append((Settings(**part, solver="highs"), [load(path) for path in paths]))
    return found


def measure(folder: Path) -> None:
    """Solve the set in this process, and write the results into the folder."""
    if (folder / store.RESULTS).exists() and "calibration" not in store.read_record(folder):
        raise InstanceError(f"{folder} holds a run that is no baseline; give another folder")
    record = provenance.describe()
    rows, calibration = [], {}
    for settings, instances in parts():
        name = part_name(settings.search, settings.test, settings.epsilon, settings.objective)
        part_rows, calibration[name] = _measure_part(settings, instances)
        rows += part_rows
    folder.mkdir(parents=True, exist_ok=True)
    store.write_record(folder, record | {"calibration": calibration})
    store.write_results(folder, rows)


def _measure_part(
    settings: Settings, instances: Sequence[Instance]
) -> tuple[list[dict[str, Any]], float]:
    """Return the rows, and the mean seconds of the workload between the solves."""
    solve(instances[0], **asdict(replace(settings, time_limit=0.02)))  # first calls are slower
    calibrate()
    rows = []
    samples = [calibrate()]
    solving = 0.0
    for instance in instances:
        began = clock()
        result = solve(instance, **asdict(settings), steady=False)
        seconds = max(0.0, clock() - began)  # the solver is not asked to time itself
        entry = Entry(
            instance.name, instance.name, instance, instance_hash(instance, settings.objective)
        )
        rows.append(store.to_row(entry, settings, replace(result, seconds=seconds)))
        solving += seconds
        while sum(samples) < CALIBRATION_SHARE * solving:
            samples.append(calibrate())
    return rows, round(fmean(samples), 6)
