"""The picture of an instance as it was read: the windows above, and loads and prices below."""

import heapq
from collections.abc import Sequence
from typing import Final

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cecsp.analysis import time_panels
from cecsp.analysis.time_panels import ALARM, COLOURS, Clock, with_unit
from cecsp.model import tolerances
from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Segment

_NEEDED: Final = "#3B3B6D"


def plot_instance(
    instance: Instance, has_capacity: bool = True, power_unit: str = "", time_unit: str = ""
) -> Figure:
    """Draw the instance without a schedule. The units only label the axes."""
    tasks = sorted(instance.tasks, key=lambda task: task.release)
    clock = Clock(instance, time_unit)
    heights = [
        time_panels.window_inches(len(tasks)),
        time_panels.USAGE_INCHES,
        *([time_panels.PRICE_INCHES] if instance.prices else []),
    ]
    figure, (windows, usage, *prices) = time_panels.stacked_panels(heights)
    legend = _draw_tasks(windows, tasks, clock)
    legend += _draw_loads(usage, instance, has_capacity, clock)
    usage.set_ylabel(with_unit("usage", power_unit))
    for axes in prices:
        time_panels.draw_prices(axes, instance, clock)
    count = "1 task" if len(tasks) == 1 else f"{len(tasks):,} tasks"
    time_panels.finish(figure, instance, clock, count, legend)
    figure.align_ylabels([usage, *prices])
    return figure


def _draw_tasks(axes: Axes, tasks: Sequence[Task], clock: Clock) -> list[Artist]:
    """Fill each window from its release, for as long as the task takes at full power."""
    is_crowd = len(tasks) > time_panels.MAX_LABELLED
    rows = _shared_rows(tasks) if is_crowd else range(len(tasks))
    legend = [time_panels.draw_windows(axes, tasks, rows, clock)]
    if is_crowd:
        axes.set_ylim(0.5, max(rows) + 0.5)
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        axes.set_ylabel("windows open at once")
    needs = [(t.release, min(t.release + t.shortest_duration(), t.deadline)) for t in tasks]
    time_panels.draw_bars(axes, clock(needs), rows, _NEEDED)
    legend.append(Patch(color=_NEEDED, label="time needed at full power"))
    late = [(task.deadline, row) for task, row in zip(tasks, rows, strict=True) if _is_late(task)]
    if late:
        times, late_rows = zip(*late, strict=True)
        label = f"too short even at full power ({len(late):,})"
        legend += axes.plot(clock(times), late_rows, "X", color=ALARM, mec="white", label=label)
    return legend


def _shared_rows(tasks: Sequence[Task]) -> list[int]:
    """Give each task the lowest row, from 1, that is free at its release: interval partitioning."""
    rows = []
    free: list[int] = []
    taken: list[tuple[float, int]] = []
    for task in tasks:
        while taken and taken[0][0] <= task.release:
            heapq.heappush(free, heapq.heappop(taken)[1])
        row = heapq.heappop(free) if free else len(taken) + 1
        heapq.heappush(taken, (task.deadline, row))
        rows.append(row)
    return rows


def _draw_loads(axes: Axes, instance: Instance, has_capacity: bool, clock: Clock) -> list[Artist]:
    """Lay the tasks, each spread over its window, on top of the base load."""
    spread = {
        task.name: (Segment(task.release, task.deadline, _even_usage(task)),)
        for task in instance.tasks
        if task.release < task.deadline
    }
    time_panels.draw_total(axes, instance, spread, clock)
    peak = axes.dataLim.ymax if spread else 0.0
    if has_capacity:
        time_panels.draw_capacity(axes, instance)
        peak = max(peak, instance.capacity)
    axes.set_ylim(0, 1.12 * peak if peak > 0 else 1)
    legend: list[Artist] = [Patch(color=COLOURS[0], label="tasks, each spread over its window")]
    if instance.base_load and instance.horizon:
        legend.append(time_panels.draw_base(axes, instance, clock))
    return legend


def _is_late(task: Task) -> bool:
    return task.shortest_duration() * (1 - tolerances.ENERGY_MARGIN) > task.deadline - task.release


def _even_usage(task: Task) -> float:
    """Return the mean usage that gives the energy over the whole window.

    Below the efficiency's first point, the task would run there for a part of the time.
    """
    rate = task.energy / (task.deadline - task.release)
    if not task.efficiency:
        return rate
    usages, rates = zip((0.0, 0.0), *task.curve(), strict=True)
    return float(np.interp(rate, rates, usages))
