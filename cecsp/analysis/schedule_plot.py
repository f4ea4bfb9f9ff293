"""The picture of a schedule: stacked usage above, and each task's window and span below.

A task has the same colour in both. Without a schedule, the picture shows the windows and the
overloaded interval, if there is one. Many tasks share one colour, and only their total is drawn.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, Final

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cecsp.analysis import time_panels
from cecsp.analysis.time_panels import ALARM, COLOURS, Clock
from cecsp.inference.overload import Overload, find_overload
from cecsp.model.base_load import ample_capacity
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result, Status
from cecsp.model.schedule import Schedule, Segment, total_load
from cecsp.objectives import ignores_capacity
from cecsp.objectives.remarks import Remarks, remarks_on

_MAX_COLOURED: Final = 60  # with more, the stack is confetti
_MOST_NAMED: Final = 12  # of a crowd, whose rows have no names
# A red would pass for the colour of a task.
_HATCHED: Final[dict[str, Any]] = {"fill": False, "hatch": "///", "linewidth": 0.8}
_PAUSE: Final = "#444444"


def plot_schedule(instance: Instance, result: Result) -> Figure:
    """Draw the result of solving this instance."""
    schedule = result.schedule or {}
    if schedule and set(schedule) != {task.name for task in instance.tasks}:
        raise InstanceError(f"the result is not one of {instance.name!r}: their tasks differ")
    if ignores_capacity(result.objective):
        peak = max((load for _, _, load in total_load(instance, schedule)), default=0.0)
        has_peak = bool(schedule) and peak > 0
        instance = replace(instance, capacity=peak if has_peak else ample_capacity(instance))
    starts = {name: segments[0][0] for name, segments in schedule.items() if segments}
    tasks = sorted(instance.tasks, key=lambda task: starts.get(task.name, task.release))
    remarks = remarks_on(instance, result.schedule, result.objective)
    few = len(tasks) <= _MAX_COLOURED
    clock = Clock(instance)
    heights = [
        time_panels.USAGE_INCHES if schedule or instance.base_load else 1.2,
        *([time_panels.PRICE_INCHES] if instance.prices else []),
        time_panels.window_inches(len(tasks)),
    ]
    figure, (usage, *prices, spans) = time_panels.stacked_panels(heights)
    time_panels.draw_capacity(usage, instance)
    legend = [time_panels.draw_windows(spans, tasks, range(len(tasks)), clock)]
    if schedule:
        if few:
            _draw_stack(usage, instance, {task.name: schedule[task.name] for task in tasks}, clock)
        else:
            time_panels.draw_total(usage, instance, schedule, clock)
        legend += _draw_spans(spans, tasks, schedule, clock, COLOURS if few else COLOURS[:1])
    elif result.status == Status.INFEASIBLE and (overload := find_overload(instance)):
        _draw_overload(usage, spans, instance, overload, clock)
        label = f"overloaded: demand {overload.demand:.6g}, supply {overload.supply:.6g}"
        legend.append(Patch(color=ALARM, alpha=0.15, linewidth=0, label=label))
    if remarks:
        legend += _draw_remarks(spans, tasks, remarks, clock)
    if instance.base_load and instance.horizon:
        legend.append(time_panels.draw_base(usage, instance, clock))
    for axes in prices:
        time_panels.draw_prices(axes, instance, clock)
    status = "partial plan" if remarks and remarks.is_partial else result.status
    verdict = ", ".join(filter(None, [status, result.standing]))
    time_panels.finish(figure, instance, clock, verdict, legend, schedule)
    figure.align_ylabels([usage, *prices])
    return figure


def _draw_spans(
    axes: Axes, tasks: Sequence[Task], schedule: Schedule, clock: Clock, colours: Sequence[Any]
) -> list[Artist]:
    """Draw a bar while a task runs, and a line while it pauses. Return the legend's entries."""
    runs: list[tuple[int, float, float]] = []
    pauses: list[tuple[int, float, float]] = []
    for row, task in enumerate(tasks):
        for is_pause, start, end in _runs_and_pauses(task, schedule[task.name]):
            (pauses if is_pause else runs).append((row, start, end))
    rows = [row for row, _, _ in runs]
    own_colours = [colours[row % len(colours)] for row in rows]
    time_panels.draw_bars(axes, clock([run[1:] for run in runs]), rows, own_colours)
    whose = "a colour for each task" if len(colours) > 1 else "all tasks together"
    legend: list[Artist] = [Patch(color=colours[0], label=f"running ({whose})")]
    if pauses:
        paused_rows, starts, ends = zip(*pauses, strict=True)
        width = 1.2 if len(tasks) <= time_panels.MAX_LABELLED else 0.3
        lines = axes.hlines(paused_rows, clock(starts), clock(ends), _PAUSE, linewidth=width)
        lines.set_label("paused")
        legend.append(lines)
    return legend


def _draw_remarks(
    axes: Axes, tasks: Sequence[Task], remarks: Remarks, clock: Clock
) -> list[Artist]:
    """Mark the tasks that give something up, and say what. Return the legend's entries."""
    colour = ALARM if remarks.tasks else "black"
    axes.set_title(remarks.summary, loc="left", fontsize=10, color=colour)
    if not remarks.tasks:
        return []
    row_of = {task.name: row for row, task in enumerate(tasks)}
    rows = [row_of[name] for name in remarks.tasks]
    texts, starts, ends = zip(*remarks.tasks.values(), strict=True)
    if len(tasks) <= time_panels.MAX_LABELLED:
        left, right = clock(starts), clock(ends)
        axes.barh(rows, right - left, 0.72, left, **_HATCHED)
        margin = axes.secondary_yaxis("right")
        margin.set_yticks(rows, texts, fontsize=8, color=ALARM)
        margin.tick_params(length=0)
        margin.spines["right"].set_visible(False)
        return [Patch(label=remarks.label, **_HATCHED)]
    worst = list(remarks.tasks.items())[:_MOST_NAMED]
    lines = [f"{time_panels.shortened(name)} {remark.text}" for name, remark in worst]
    if rest := len(rows) - len(lines):
        lines.append(f"and {rest} more")
    place: dict[str, Any] = {"transform": axes.transAxes, "verticalalignment": "top"}
    axes.text(1.01, 1, "\n".join(lines), fontsize=8, color=ALARM, parse_math=False, **place)
    return [*axes.plot(clock(ends), rows, ".", color=ALARM, markersize=3, label=remarks.label)]


def _runs_and_pauses(
    task: Task, segments: Sequence[Segment]
) -> Iterator[tuple[bool, float, float]]:
    for is_pause, group in groupby(segments, lambda each: task.may_pause and each[2] == 0):
        own = list(group)
        yield is_pause, own[0][0], own[-1][1]


def _draw_overload(
    usage: Axes, spans: Axes, instance: Instance, overload: Overload, clock: Clock
) -> None:
    """Shade the interval in both panels: above, up to the mean usage that it would need."""
    start, end = clock([overload.start, overload.end])
    spans.axvspan(float(start), float(end), color=ALARM, alpha=0.15, linewidth=0)
    excess = (overload.demand - overload.supply) / (overload.end - overload.start)
    mean = instance.capacity + excess
    usage.fill_between([start, end], mean, color=ALARM, alpha=0.15, linewidth=0)
    usage.set_ylim(0, 1.15 * mean)


def _draw_stack(axes: Axes, instance: Instance, schedule: Schedule, clock: Clock) -> None:
    """Lay each task on top of the base load and the tasks before it."""
    layers = (*schedule.values(), instance.base.between(instance.start, instance.end))
    events = np.unique([segment[:2] for segments in layers for segment in segments])
    load = time_panels.base_at(instance, events[:-1])
    outlines, colours = [], []
    for row, segments in enumerate(schedule.values()):
        if not segments:
            continue
        colours.append(COLOURS[row % len(COLOURS)])
        starts, ends, usages = np.array(segments).T
        first, last = np.searchsorted(events, [starts[0], ends[-1]])
        times = clock(np.repeat(events[first : last + 1], 2)[1:-1])
        below = np.repeat(load[first:last], 2)
        load[first:last] += usages[np.searchsorted(starts, events[first:last], side="right") - 1]
        above = np.repeat(load[first:last], 2)
        outlines.append(np.column_stack([np.r_[times, times[::-1]], np.r_[above, below[::-1]]]))
    axes.add_collection(
        PolyCollection(outlines, facecolors=colours, edgecolors="white", linewidths=0.5)
    )
