"""The picture of a schedule: stacked usage above, and each task's window and span below.

A task has the same colour in both. Without a schedule, the picture shows the windows and the
overloaded interval, if there is one.
"""

import io
from collections.abc import Sequence
from typing import Any, Final

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cecsp.inference.overload import find_overload
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result, Status
from cecsp.model.schedule import Schedule

_MAX_LABELLED: Final = 80  # with more tasks, their names would be too small to read
_LONGEST_NAME: Final = 28
_USAGE_INCHES: Final = 2.8
_WINDOW: Final = "#DDDDDD"
_ALARM: Final = "#B2182B"
# The ten strong colours and then their pale shades, without the greys, which are for windows.
_COLOURS: Final = [
    colormaps["tab20"](index) for index in (*range(0, 20, 2), *range(1, 20, 2)) if index // 2 != 7
]


class _ScheduleFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Show the figure in a notebook that has not imported pyplot."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def plot_schedule(instance: Instance, result: Result) -> Figure:
    """Draw the result of solving this instance."""
    schedule = result.schedule or {}
    if schedule and set(schedule) != {task.name for task in instance.tasks}:
        raise InstanceError(f"the result is not one of {instance.name!r}: their tasks differ")
    tasks = sorted(
        instance.tasks, key=lambda task: schedule[task.name][0][0] if schedule else task.release
    )
    heights = (_USAGE_INCHES if schedule else 1.2, min(0.9 + 0.135 * len(tasks), 10))
    figure = _ScheduleFigure(figsize=(9, sum(heights) + 1), dpi=130, layout="constrained")
    usage, spans = figure.subplots(2, sharex=True, height_ratios=heights)
    _draw_capacity(usage, instance)
    _draw_windows(spans, tasks)
    legend = [Patch(color=_WINDOW, label="window, from release to deadline")]
    if schedule:
        _draw_usage(usage, tasks, schedule)
        ranges = [(schedule[task.name][0][0], schedule[task.name][-1][1]) for task in tasks]
        _draw_bars(spans, ranges, _COLOURS)
        legend.append(Patch(color=_COLOURS[0], label="running (a colour for each task)"))
    elif result.status == Status.INFEASIBLE and (overload := find_overload(instance)):
        label = f"overloaded: demand {overload.demand:.6g}, supply {overload.supply:.6g}"
        spans.axvspan(overload.start, overload.end, color=_ALARM, alpha=0.15, linewidth=0)
        mean = overload.demand / (overload.end - overload.start)
        usage.fill_between([overload.start, overload.end], mean, color=_ALARM, alpha=0.15, lw=0)
        usage.set_ylim(0, 1.15 * mean)
        legend.append(Patch(color=_ALARM, alpha=0.15, linewidth=0, label=label))
    margin = 0.01 * instance.horizon or 0.5
    spans.set_xlim(instance.start - margin, instance.start + instance.horizon + margin)
    usage.set_title(f"{_label(instance.name, 70)}: {result.status}", loc="left", parse_math=False)
    for axes in (usage, spans):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color="#EEEEEE")
        axes.set_axisbelow(True)
    figure.legend(handles=legend, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _draw_capacity(axes: Axes, instance: Instance) -> None:
    axes.axhline(instance.capacity, color="black", linestyle="--", linewidth=1.2)
    axes.annotate(
        f"capacity {instance.capacity:g}",
        (1, instance.capacity),
        xycoords=("axes fraction", "data"),
        xytext=(0, 3),
        textcoords="offset points",
        horizontalalignment="right",
        verticalalignment="bottom",
        fontsize=9,
    )
    axes.set(ylim=(0, 1.12 * instance.capacity), ylabel="usage")
    axes.tick_params(labelbottom=True)


def _draw_usage(axes: Axes, tasks: Sequence[Task], schedule: Schedule) -> None:
    """Lay each task on top of those that started before it."""
    events = np.unique([segment[:2] for segments in schedule.values() for segment in segments])
    load = np.zeros(len(events) - 1)
    outlines = []
    for task in tasks:
        starts, ends, usages = np.array(schedule[task.name]).T
        first, last = np.searchsorted(events, [starts[0], ends[-1]])
        times = np.repeat(events[first : last + 1], 2)[1:-1]
        below = np.repeat(load[first:last], 2)
        load[first:last] += usages[np.searchsorted(starts, events[first:last], side="right") - 1]
        above = np.repeat(load[first:last], 2)
        outlines.append(np.column_stack([np.r_[times, times[::-1]], np.r_[above, below[::-1]]]))
    edge = 0.5 if len(tasks) <= _MAX_LABELLED else 0
    axes.add_collection(
        PolyCollection(outlines, facecolors=_COLOURS, edgecolors="white", linewidths=edge)
    )


def _draw_windows(axes: Axes, tasks: Sequence[Task]) -> None:
    _draw_bars(axes, [(task.release, task.deadline) for task in tasks], _WINDOW)
    axes.set(xlabel="time", ylim=(len(tasks) - 0.4, -0.6))
    if len(tasks) > _MAX_LABELLED:
        axes.set_ylabel("tasks, in order of time")
        return
    names = [_label(task.name, _LONGEST_NAME) for task in tasks]
    size = 10 if len(tasks) <= 12 else 8
    axes.set_yticks(range(len(tasks)), names, fontsize=size, parse_math=False)
    axes.tick_params(axis="y", length=0)


def _draw_bars(axes: Axes, ranges: Sequence[tuple[float, float]], colours: Any) -> None:
    half = 0.36 if len(ranges) <= _MAX_LABELLED else 0.5
    boxes = [
        [(start, row - half), (end, row - half), (end, row + half), (start, row + half)]
        for row, (start, end) in enumerate(ranges)
    ]
    # The edge keeps a very short bar visible.
    axes.add_collection(PolyCollection(boxes, color=colours, linewidths=0.5))


def _label(name: str, length: int) -> str:
    line = "".join(letter if letter.isprintable() else " " for letter in name)
    return line if len(line) <= length else f"{line[: length // 2]}…{line[1 - length // 2 :]}"
