"""How many instances each run decides, against time and against the fastest run."""

from typing import Any, Final

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cecsp.analysis.figures.style import (
    GREY,
    add_legend,
    house_style,
    line_styles,
    log_ticks,
    short,
    width_beside,
)
from cecsp.analysis.runs import labelled, side_by_side
from cecsp.analysis.statistics import is_decided

RESOLUTION: Final = 1e-3
"""Times below this many seconds are noise, and count as equal."""


@house_style()
def solved_against_time(results: pd.DataFrame) -> Figure:
    """Draw the number of instances that each run decided within a given time."""
    results = labelled(results)
    figure, axes = _canvas(results)
    styles, entries = line_styles(results), {}
    times = results["seconds"].astype(float).clip(lower=RESOLUTION)[is_decided(results)]
    last = max([results["time_limit"].max(), *times])
    first = 10 ** np.floor(np.log10(min([last / 10, *times])))
    for run, rows in results.groupby("run", sort=False):
        own = times[times.index.intersection(rows.index)]
        line = _staircase(axes, own, first, rows["time_limit"].max(), 1, styles[str(run)])
        entries[f"{short(str(run))} ({len(own)}/{len(rows)})"] = line
    total = results["run"].value_counts().max()
    axes.axhline(total, color=GREY, linewidth=0.7, zorder=1)
    axes.annotate(
        f"all {total}", (first, total), (3, 2), textcoords="offset points", color=GREY, va="bottom"
    )
    axes.set(xscale="log", xlim=(first, last * 1.1), ylim=(0, total * 1.07))
    axes.set(xlabel="Time per instance (s)", ylabel="Instances decided")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], nbins=8))
    log_ticks(axes.xaxis)
    add_legend(figure, entries, title="Run (decided/all)")
    return figure


def performance_ratios(results: pd.DataFrame) -> pd.DataFrame:
    """Return each run's time over the best run's, by shared instance. Undecided is infinite."""
    seconds = results["seconds"].astype(float).clip(lower=RESOLUTION)
    table = side_by_side(results, seconds.where(is_decided(results), np.inf))
    return table.div(table.min(axis=1), axis=0).fillna(np.inf)


@house_style()
def performance_profile(results: pd.DataFrame) -> Figure:
    """Draw the profile of Dolan and Moré. Instances that no run decided stay in the total."""
    results = labelled(results)
    ratios = performance_ratios(results)
    if ratios.empty:
        raise ValueError("the runs have no instance in common")
    figure, axes = _canvas(results)
    styles, entries = line_styles(results), {}
    last = 1.5 * ratios.replace(np.inf, 1).to_numpy().max(initial=2)
    for run in ratios:
        own = ratios.loc[np.isfinite(ratios[run]), run]
        line = _staircase(axes, own, 1, last, 1 / len(ratios), styles[run])
        entries[f"{short(run)} ({len(own)}/{len(ratios)})"] = line
    axes.set(xscale="log", xlim=(1, last), ylim=(0, 1.03))
    axes.set_xlabel("Time as a multiple of the fastest run's")
    axes.set_ylabel("Instances decided")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    log_ticks(axes.xaxis)
    add_legend(figure, entries, title="Run (decided/all)")
    return figure


def _canvas(results: pd.DataFrame) -> tuple[Figure, Axes]:
    """Return a figure with room for a legend of all the runs."""
    runs = results["run"].unique()
    figure = Figure(figsize=(width_beside(runs), max(3.2, 0.5 + 0.18 * len(runs))))
    return figure, figure.subplots()


def _staircase(
    axes: Axes, steps: pd.Series, first: float, last: float, rise: float, style: dict[str, Any]
) -> Artist:
    places = [first, *sorted(steps), max([last, *steps])]
    heights = rise * np.array([*range(len(steps) + 1), len(steps)])
    return axes.step(places, heights, where="post", clip_on=False, zorder=3, **style)[0]
