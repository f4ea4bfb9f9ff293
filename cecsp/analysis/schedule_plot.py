"""The picture of a schedule: stacked usage above, and each task's window and span below.

A task has the same colour in both. Without a schedule, the picture shows the windows and the
overloaded interval, if there is one. Many tasks share one colour, and only their total is drawn.
"""

import io
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any, Final

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from cecsp.inference.overload import Overload, find_overload
from cecsp.model.base_load import ample_capacity
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result, Status
from cecsp.model.schedule import Schedule, total_load
from cecsp.objectives import ignores_capacity

_MAX_LABELLED: Final = 80  # with more tasks, their names would be too small to read
_MAX_COLOURED: Final = 60  # with more, the stack is confetti
_LONGEST_NAME: Final = 28
_USAGE_INCHES: Final = 2.8
_PRICE_INCHES: Final = 0.9
_CROWD_INCHES: Final = 2.2
_BASE: Final = "#B5B5B5"
_BASE_EDGE: Final = "#444444"
_WINDOW: Final = "#DDDDDD"
_ALARM: Final = "#B2182B"
# The ten strong colours and then their pale shades, without the greys, which are for windows.
_GREYS: Final = (14, 15)
_COLOURS: Final = [
    colormaps["tab20"](index)
    for index in (*range(0, 20, 2), *range(1, 20, 2))
    if index not in _GREYS
]


class _ScheduleFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Show the figure in a notebook that has not imported pyplot."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


class _Clock:
    """Where times lie on the axis: as they are, or as Matplotlib's dates if there is an origin."""

    def __init__(self, instance: Instance) -> None:
        self._origin = instance.date(0) if instance.origin else None

    def __call__(self, times: ArrayLike) -> NDArray[np.float64]:
        hours = np.asarray(times, dtype=float)
        return hours / 24 + float(dates.date2num(self._origin)) if self._origin else hours

    def label(self, axes: Axes, instance: Instance) -> None:
        if not self._origin:
            axes.set_xlabel("time")
            return
        zone = self._origin.tzinfo
        locator = dates.AutoDateLocator(zone or UTC, minticks=4, maxticks=10)
        axes.xaxis.set_major_locator(locator)
        # Matplotlib's own note gives the last tick's day, which misleads just after midnight.
        formatter = dates.ConciseDateFormatter(locator, zone or UTC, show_offset=False)
        axes.xaxis.set_major_formatter(formatter)
        day = instance.date(instance.start).date()
        axes.set_xlabel(f"time, from {day} ({zone})" if zone else f"time, from {day}")


def plot_schedule(instance: Instance, result: Result) -> Figure:
    """Draw the result of solving this instance."""
    schedule = result.schedule or {}
    if schedule and set(schedule) != {task.name for task in instance.tasks}:
        raise InstanceError(f"the result is not one of {instance.name!r}: their tasks differ")
    if ignores_capacity(result.objective):
        peak = max((load for _, _, load in total_load(instance, schedule)), default=0.0)
        has_peak = bool(schedule) and peak > 0
        instance = replace(instance, capacity=peak if has_peak else ample_capacity(instance))
    tasks = sorted(
        instance.tasks, key=lambda task: schedule[task.name][0][0] if schedule else task.release
    )
    few = len(tasks) <= _MAX_COLOURED
    clock = _Clock(instance)
    heights = [
        _USAGE_INCHES if schedule or instance.base_load else 1.2,
        *([_PRICE_INCHES] if instance.prices else []),
        min(0.9 + 0.135 * len(tasks), 10) if len(tasks) <= _MAX_LABELLED else _CROWD_INCHES,
    ]
    figure = _ScheduleFigure(figsize=(9, sum(heights) + 1), dpi=130, layout="constrained")
    usage, *prices, spans = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _draw_capacity(usage, instance)
    _draw_windows(spans, tasks, clock)
    legend: list[Any] = [Patch(color=_WINDOW, label="window, from release to deadline")]
    if schedule:
        if few:
            _draw_stack(usage, instance, {task.name: schedule[task.name] for task in tasks}, clock)
        else:
            _draw_total(usage, instance, schedule, clock)
        ranges = [(schedule[task.name][0][0], schedule[task.name][-1][1]) for task in tasks]
        _draw_bars(spans, clock(ranges), _COLOURS if few else _COLOURS[0])
        label = "running (a colour for each task)" if few else "running (all tasks together)"
        legend.append(Patch(color=_COLOURS[0], label=label))
    elif result.status == Status.INFEASIBLE and (overload := find_overload(instance)):
        _draw_overload(usage, spans, instance, overload, clock)
        label = f"overloaded: demand {overload.demand:.6g}, supply {overload.supply:.6g}"
        legend.append(Patch(color=_ALARM, alpha=0.15, linewidth=0, label=label))
    if instance.base_load and instance.horizon:
        _draw_base(usage, instance, clock)
        legend.append(Line2D([], [], color=_BASE_EDGE, linewidth=1, label="base load"))
    for axes in prices:
        _draw_prices(axes, instance, clock)
    margin = 0.01 * instance.horizon or 0.5
    spans.set_xlim(*clock([instance.start - margin, instance.end + margin]))
    clock.label(spans, instance)
    verdict = ", ".join(filter(None, [result.status, result.standing]))
    usage.set_title(f"{_label(instance.name, 70)}: {verdict}", loc="left", parse_math=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color="#EEEEEE")
        axes.set_axisbelow(True)
    figure.align_ylabels([usage, *prices])
    figure.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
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


def _draw_overload(
    usage: Axes, spans: Axes, instance: Instance, overload: Overload, clock: _Clock
) -> None:
    """Shade the interval in both panels: above, up to the mean usage that it would need."""
    start, end = clock([overload.start, overload.end])
    spans.axvspan(float(start), float(end), color=_ALARM, alpha=0.15, linewidth=0)
    excess = (overload.demand - overload.supply) / (overload.end - overload.start)
    mean = instance.capacity + excess
    usage.fill_between([start, end], mean, color=_ALARM, alpha=0.15, linewidth=0)
    usage.set_ylim(0, 1.15 * mean)


def _corners(steps: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the times and values of both ends of each ``(start, end, value)``."""
    table = np.array(list(steps), dtype=float).reshape(-1, 3)
    return table[:, :2].ravel(), np.repeat(table[:, 2], 2)


def _draw_base(axes: Axes, instance: Instance, clock: _Clock) -> None:
    """Below 0 there is only its edge, on which the tasks stand."""
    times, values = _corners(instance.base.between(instance.start, instance.end))
    axes.fill_between(clock(times), np.maximum(values, 0), color=_BASE, linewidth=0, zorder=0.9)
    axes.plot(clock(times), values, color=_BASE_EDGE, linewidth=1 if len(times) < 1000 else 0.4)
    top = max(axes.get_ylim()[1], 1.05 * values.max())
    if values.min() < 0:
        axes.axhline(0, color="black", linewidth=0.5)
    axes.set_ylim(min(0, 1.1 * values.min()), top)


def _draw_prices(axes: Axes, instance: Instance, clock: _Clock) -> None:
    times, values = _corners(instance.tariff.between(instance.start, instance.end))
    axes.plot(clock(times), values, color="#8C510A", linewidth=1 if len(times) < 1000 else 0.4)
    axes.axhline(0, color="black", linewidth=0.5)
    axes.set_ylabel("price")


def _draw_total(axes: Axes, instance: Instance, schedule: Schedule, clock: _Clock) -> None:
    times, load = _corners(total_load(instance, schedule))
    base = np.repeat(_base_at(instance, times[::2]), 2)
    axes.fill_between(clock(times), base, load, color=_COLOURS[0], linewidth=0)
    axes.plot(clock(times), load, color=_COLOURS[0], linewidth=0.4)  # or a brief peak would fade


def _base_at(instance: Instance, times: NDArray[np.float64]) -> NDArray[np.float64]:
    step_times, loads = np.array([(-np.inf, 0), *instance.base]).T
    begun = np.searchsorted(step_times, times, side="right")
    return np.take(loads, begun - 1)


def _draw_stack(axes: Axes, instance: Instance, schedule: Schedule, clock: _Clock) -> None:
    """Lay each task on top of the base load and the tasks before it."""
    layers = (*schedule.values(), instance.base.between(instance.start, instance.end))
    events = np.unique([segment[:2] for segments in layers for segment in segments])
    load = _base_at(instance, events[:-1])
    outlines = []
    for segments in schedule.values():
        starts, ends, usages = np.array(segments).T
        first, last = np.searchsorted(events, [starts[0], ends[-1]])
        times = clock(np.repeat(events[first : last + 1], 2)[1:-1])
        below = np.repeat(load[first:last], 2)
        load[first:last] += usages[np.searchsorted(starts, events[first:last], side="right") - 1]
        above = np.repeat(load[first:last], 2)
        outlines.append(np.column_stack([np.r_[times, times[::-1]], np.r_[above, below[::-1]]]))
    axes.add_collection(
        PolyCollection(outlines, facecolors=_COLOURS, edgecolors="white", linewidths=0.5)
    )


def _draw_windows(axes: Axes, tasks: Sequence[Task], clock: _Clock) -> None:
    _draw_bars(axes, clock([(task.release, task.deadline) for task in tasks]), _WINDOW)
    axes.set_ylim(len(tasks) - 0.4, -0.6)
    if len(tasks) > _MAX_LABELLED:
        axes.set_ylabel("tasks, in order of time")
        return
    names = [_label(task.name, _LONGEST_NAME) for task in tasks]
    size = 10 if len(tasks) <= 12 else 8
    axes.set_yticks(range(len(tasks)), names, fontsize=size, parse_math=False)
    axes.tick_params(axis="y", length=0)


def _draw_bars(axes: Axes, ranges: NDArray[np.float64], colours: Any) -> None:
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
