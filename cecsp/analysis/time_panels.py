"""Panels over one axis of time: what the pictures of an instance and of a schedule share."""

import io
from collections.abc import Sequence
from datetime import UTC
from typing import Any, Final

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from cecsp.model.far_dates import without_far_dates
from cecsp.model.instance import Instance, Task
from cecsp.model.schedule import Schedule, total_load

MAX_LABELLED: Final = 80  # with more tasks, their names would be too small to read
_LONGEST_NAME: Final = 28
USAGE_INCHES: Final = 2.8
PRICE_INCHES: Final = 0.9
_CROWD_INCHES: Final = 2.2
_BASE: Final = "#B5B5B5"
_BASE_EDGE: Final = "#444444"
_WINDOW: Final = "#DDDDDD"
ALARM: Final = "#B2182B"
# The ten strong colours and then their pale shades, without the greys, which are for windows.
_GREYS: Final = (14, 15)
COLOURS: Final = [
    colormaps["tab20"](index)
    for index in (*range(0, 20, 2), *range(1, 20, 2))
    if index not in _GREYS
]


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Show the figure in a notebook that has not imported pyplot."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


class Clock:
    """Where times lie on the axis: as they are, or as Matplotlib's dates if there is an origin."""

    def __init__(self, instance: Instance, unit: str = "") -> None:
        self._unit = unit
        self._origin = instance.date(0) if instance.origin else None

    def __call__(self, times: ArrayLike) -> NDArray[np.float64]:
        hours = np.asarray(times, dtype=float)
        return hours / 24 + float(dates.date2num(self._origin)) if self._origin else hours

    def label(self, axes: Axes, instance: Instance, start: float) -> None:
        if not self._origin:
            axes.set_xlabel(with_unit("time", self._unit))
            return
        zone = self._origin.tzinfo
        locator = dates.AutoDateLocator(zone or UTC, minticks=4, maxticks=10)
        axes.xaxis.set_major_locator(locator)
        # Matplotlib's own note gives the last tick's day, which misleads just after midnight.
        formatter = dates.ConciseDateFormatter(locator, zone or UTC, show_offset=False)
        axes.xaxis.set_major_formatter(formatter)
        day = instance.date(start).date()
        axes.set_xlabel(f"time, from {day} ({zone})" if zone else f"time, from {day}")


def stacked_panels(inches: Sequence[float]) -> tuple[Figure, list[Axes]]:
    """Return a figure, and its panels of these heights from the top down."""
    figure = _NotebookFigure(figsize=(9, sum(inches) + 1), dpi=130, layout="constrained")
    return figure, list(figure.subplots(len(inches), sharex=True, height_ratios=inches))


def window_inches(count: int) -> float:
    """Return the height of the panel for so many tasks' windows."""
    return min(0.9 + 0.135 * count, 10) if count <= MAX_LABELLED else _CROWD_INCHES


def finish(
    figure: Figure,
    instance: Instance,
    clock: Clock,
    remark: str,
    legend: Sequence[Artist],
    schedule: Schedule | None = None,
) -> None:
    """Add the axis of time, the legend, and a title of the instance's name and the remark."""
    top, bottom = figure.axes[0], figure.axes[-1]
    start, end = _shown_span(instance, schedule or {})
    margin = 0.01 * (end - start) or 0.5
    bottom.set_xlim(*clock([start - margin, end + margin]))
    clock.label(bottom, instance, start)
    top.set_title(f"{shortened(instance.name, 70)}: {remark}", loc="left", parse_math=False)
    top.tick_params(labelbottom=True)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color="#EEEEEE")
        axes.set_axisbelow(True)
    figure.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False, fontsize=9)


def _shown_span(instance: Instance, schedule: Schedule) -> tuple[float, float]:
    """Return the horizon, without the far dates that would squeeze all else into a line."""
    near = without_far_dates(instance, instance.tariff)
    if near is instance:
        return instance.start, instance.end
    times = [time for own in schedule.values() for segment in own for time in segment[:2]]
    return min([near.start, *times]), max([near.end, *times])


def with_unit(quantity: str, unit: str) -> str:
    """Return the label of an axis."""
    return f"{quantity} ({unit})" if unit else quantity


def draw_capacity(axes: Axes, instance: Instance) -> None:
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


def _corners(steps: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the times and values of both ends of each ``(start, end, value)``."""
    table = np.array(list(steps), dtype=float).reshape(-1, 3)
    return table[:, :2].ravel(), np.repeat(table[:, 2], 2)


def draw_base(axes: Axes, instance: Instance, clock: Clock) -> Artist:
    """Return its entry in the legend. Below 0 there is only its edge, on which the tasks stand."""
    times, values = _corners(instance.base.between(instance.start, instance.end))
    axes.fill_between(clock(times), np.maximum(values, 0), color=_BASE, linewidth=0, zorder=0.9)
    axes.plot(clock(times), values, color=_BASE_EDGE, linewidth=1 if len(times) < 1000 else 0.4)
    top = max(axes.get_ylim()[1], 1.05 * values.max())
    if values.min() < 0:
        axes.axhline(0, color="black", linewidth=0.5)
    axes.set_ylim(min(0, 1.1 * values.min()), top)
    return Line2D([], [], color=_BASE_EDGE, linewidth=1, label="base load")


def draw_prices(axes: Axes, instance: Instance, clock: Clock) -> None:
    times, values = _corners(instance.tariff.between(instance.start, instance.end))
    axes.plot(clock(times), values, color="#8C510A", linewidth=1 if len(times) < 1000 else 0.4)
    axes.axhline(0, color="black", linewidth=0.5)
    axes.set_ylabel("price")


def draw_total(axes: Axes, instance: Instance, schedule: Schedule, clock: Clock) -> None:
    times, load = _corners(total_load(instance, schedule))
    base = np.repeat(base_at(instance, times[::2]), 2)
    axes.fill_between(clock(times), base, load, color=COLOURS[0], linewidth=0)
    axes.plot(clock(times), load, color=COLOURS[0], linewidth=0.4)  # or a brief peak would fade


def base_at(instance: Instance, times: NDArray[np.float64]) -> NDArray[np.float64]:
    step_times, loads = np.array([(-np.inf, 0), *instance.base]).T
    begun = np.searchsorted(step_times, times, side="right")
    return np.take(loads, begun - 1)


def draw_windows(axes: Axes, tasks: Sequence[Task], rows: Sequence[int], clock: Clock) -> Artist:
    """Draw each task's window in its row, and return the entry in the legend."""
    draw_bars(axes, clock([(task.release, task.deadline) for task in tasks]), rows, _WINDOW)
    axes.set_ylim(max(rows) + 0.6, -0.6)
    if len(tasks) > MAX_LABELLED:
        axes.set_ylabel("tasks, in order of time")
    else:
        names = [shortened(task.name) for task in tasks]
        size = 10 if len(tasks) <= 12 else 8
        axes.set_yticks(rows, names, fontsize=size, parse_math=False)
        axes.tick_params(axis="y", length=0)
    return Patch(color=_WINDOW, label="window, from release to deadline")


def draw_bars(axes: Axes, ranges: NDArray[np.float64], rows: Sequence[int], colours: Any) -> None:
    half = 0.36 if len(ranges) <= MAX_LABELLED else 0.5
    boxes = [
        [(start, row - half), (end, row - half), (end, row + half), (start, row + half)]
        for row, (start, end) in zip(rows, ranges, strict=True)
    ]
    # The edge keeps a very short bar visible.
    axes.add_collection(PolyCollection(boxes, color=colours, linewidths=0.5))


def shortened(name: str, length: int = _LONGEST_NAME) -> str:
    line = "".join(letter if letter.isprintable() else " " for letter in name)
    return line if len(line) <= length else f"{line[: length // 2]}…{line[1 - length // 2 :]}"
