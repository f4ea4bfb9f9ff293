"""Which root test is stronger on an instance: the one that fails at the lower load.

The *gap* is ``100 * log(energetic's critical load / the flow test's)``. It is about a percentage,
and positive where the flow test is the stronger.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, Final

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import rankdata

from cecsp.analysis.statistics import bootstrap_interval
from cecsp.inference.critical_load import critical_load
from cecsp.model import efficiency
from cecsp.model.instance import Instance, Task

TIE: Final = 0.1
"""Gaps smaller than this are ties."""

PROPERTIES: Final = {
    "tasks": "Tasks",
    "usage_ratio": "bmin / bmax",
    "window_share": "Window / horizon",
    "concavity": "Concavity",
}


def describe(instance: Instance) -> dict[str, float]:
    """Return the `PROPERTIES`, as means over the tasks.

    Concavity is the share of energy per unit of resource that a task loses by running at its
    highest usage rather than at its most efficient one.
    """
    tasks = instance.tasks
    return {
        "tasks": len(tasks),
        "usage_ratio": fmean(task.min_usage / task.max_usage for task in tasks),
        "window_share": fmean(task.deadline - task.release for task in tasks) / instance.horizon,
        "concavity": fmean(map(_concavity, tasks)),
    }


def _envelope(task: Task) -> list[efficiency.Point]:
    """Return the task's efficiency extended down to the usage 0, as a concave function."""
    if not task.efficiency:
        return efficiency.upper_hull([(0, 0), (task.max_usage, task.max_usage)])
    return efficiency.upper_hull([(0, 0), *task.curve()])


def _concavity(task: Task) -> float:
    usage, rate = _envelope(task)[1]  # the first point after the origin is the most efficient
    return 1 - (task.rate(task.max_usage) / task.max_usage) / (rate / usage)


def with_usage_ratio(task: Task, ratio: float) -> Task:
    """Return the task with `min_usage` at this share of `max_usage`."""
    low = ratio * task.max_usage
    points = efficiency.restrict(_envelope(task), low, task.max_usage)
    return replace(task, min_usage=low, efficiency=points)


def with_window_stretched(task: Task, factor: float) -> Task:
    """Return the task with the same release, and a window `factor` times as long."""
    return replace(task, deadline=task.release + factor * (task.deadline - task.release))


def with_concavity_kept(task: Task, share: float) -> Task:
    """Return the task with its efficiency between a line through the origin (0) and its own (1)."""
    slope = task.rate(task.max_usage) / task.max_usage
    if not task.efficiency:
        return task
    points = [
        (usage, share * rate + (1 - share) * slope * usage) for usage, rate in task.efficiency
    ]
    return replace(task, efficiency=points)


CHANGES: Final[dict[str, Callable[[Task, float], Task]]] = {
    "usage_ratio": with_usage_ratio,
    "window_stretch": with_window_stretched,
    "concavity_kept": with_concavity_kept,
}


def _measure(instance: Instance) -> dict[str, Any]:
    loads = {test: critical_load(instance, test) for test in ("windows", "energetic", "flow")}
    gap = 100 * np.log(loads["energetic"] / loads["flow"])
    return {f"load_{test}": load for test, load in loads.items()} | {"gap": round(gap, 3)}


def survey(instances: Iterable[Instance]) -> pd.DataFrame:
    """Return each instance's properties, critical loads and gap."""
    return pd.DataFrame(
        {"instance": each.name, "family": each.family} | describe(each) | _measure(each)
        for each in instances
    )


def vary(instances: Iterable[Instance], levels: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """Return the gaps after each of the `CHANGES`, alone, is made to all tasks at each level."""
    rows = []
    for instance in instances:
        for change, values in levels.items():
            for level in values:
                tasks = [CHANGES[change](task, level) for task in instance.tasks]
                place = {"instance": instance.name, "change": change, "level": level}
                rows.append(place | _measure(replace(instance, tasks=tasks)))
    return pd.DataFrame(rows)


def winners(gaps: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Count where each test is the stronger, and give the mean gap with its 95% interval."""
    rows = []
    for key, group in gaps.groupby(list(by), sort=False):
        gap = group["gap"]
        low, high = bootstrap_interval(gap)
        counts = {
            "flow_stronger": (gap >= TIE).sum(),
            "tie": (gap.abs() < TIE).sum(),
            "energetic_stronger": (gap <= -TIE).sum(),
        }
        estimate = {"mean_gap": gap.mean(), "low": low, "high": high}
        rows.append(dict(zip(by, key, strict=True)) | counts | estimate)
    return pd.DataFrame(rows)


def correlations(gaps: pd.DataFrame) -> pd.DataFrame:
    """Return, by family, each property's partial rank correlation with the gap, and its interval.

    The other properties are held fixed, since the recipes tie them to one another.
    """
    rows = []
    for family, group in gaps.groupby("family", sort=False):
        for name, title in PROPERTIES.items():
            others = [other for other in PROPERTIES if other != name]
            sample = group[["gap", name, *others]].to_numpy(dtype=float)
            interval = bootstrap_interval(sample, partial_rank_correlation)
            rows.append((family, title, partial_rank_correlation(sample), *interval))
    return pd.DataFrame(rows, columns=["family", "property", "correlation", "low", "high"])


def partial_rank_correlation(sample: NDArray[np.float64]) -> float:
    """Return Spearman's correlation of the first two columns, with the others regressed out."""
    ranks = rankdata(sample, axis=0)
    ranks -= ranks.mean(axis=0)
    pair, others = ranks[:, :2], ranks[:, 2:]
    residuals = pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]
    return float(np.corrcoef(residuals, rowvar=False)[0, 1])


def effects(variations: pd.DataFrame) -> pd.DataFrame:
    """Return how the gap moves from each change's first level to its last, instance by instance."""
    rows = []
    for change, group in variations.groupby("change", sort=False):
        table = group.pivot(index="instance", columns="level", values="gap")
        first, last = table.columns[[0, -1]]
        moves = table[last] - table[first]
        rows.append((change, first, last, moves.mean(), *bootstrap_interval(moves)))
    return pd.DataFrame(rows, columns=["change", "from", "to", "gap_moves_by", "low", "high"])
