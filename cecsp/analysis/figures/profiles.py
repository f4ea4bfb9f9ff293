"""How many instances each run decides, against time and against the fastest run."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cecsp.analysis.claims import is_unverified_claim
from cecsp.analysis.figures.style import (
    BAND,
    GREY,
    VIRTUAL_BEST,
    add_legend,
    canvas,
    house_style,
    line_styles,
    log_ticks,
    short_labels,
)
from cecsp.analysis.printed_table import count_text
from cecsp.analysis.runs import INSTANCE, labelled, side_by_side
from cecsp.analysis.seeds import is_pooled, seed_shares
from cecsp.analysis.statistics import RESOLUTION, is_decided


@house_style()
def solved_against_time(results: pd.DataFrame) -> Figure:
    """Draw the number of instances that each run decided within a given time.

    The virtual best, the fastest run on each instance, is drawn if it decides more than any run.
    """
    results = labelled(results)
    labels, styles, entries = short_labels(results["run"]), line_styles(results), {}
    figure, axes = canvas(labels.values())
    times = _times(results)
    finite = times[np.isfinite(times)]
    last = max([results["time_limit"].max(), *finite])
    first = 10 ** np.floor(np.log10(min([last / 10, *finite])))
    for run, label in labels.items():
        rows = results[results["run"] == run]
        limits = first, rows["time_limit"].max()
        line = _staircase(axes, rows, times[rows.index], limits, 1, styles[run])
        entries[f"{label} ({_tally(rows)})"] = line
    fastest = side_by_side(results, times, "median").min(axis=1).sort_values()
    fastest = fastest[np.isfinite(fastest)]
    if len(fastest) > results[is_decided(results)].groupby("run")["instance"].nunique().max():
        heights = [*range(len(fastest) + 1), len(fastest)]
        (line,) = axes.step([first, *fastest, last], heights, where="post", **VIRTUAL_BEST)
        entries[f"virtual best ({len(fastest)})"] = line
    total = round(seed_shares(results).groupby(results["run"]).sum().max())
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
    """Return the solves of the shared instances, each with the `ratio` of its time to the best.

    It is infinite if the solve is undecided. Others face a pool's median time, since its best
    seed would give it more tries than a single run has.
    """
    results = labelled(results)
    times = _times(results)
    medians = side_by_side(results, times, "median")
    ratios = pd.Series(np.nan, results.index)
    for run in medians:
        rows = results[results["run"] == run]
        others = medians.drop(columns=run).min(axis=1).fillna(np.inf)
        rivals = others.reindex(pd.MultiIndex.from_frame(rows[INSTANCE])).to_numpy()
        own = times[rows.index]
        is_shared = ~np.isnan(rivals)
        ratios[rows.index] = (own / np.minimum(own, rivals)).fillna(np.inf).where(is_shared)
    return results.assign(ratio=ratios).dropna(subset="ratio")


@house_style()
def performance_profile(results: pd.DataFrame) -> Figure:
    """Draw the profile of Dolan and Moré. Instances that no run decided stay in the total."""
    results = labelled(results)
    shared = performance_ratios(results)
    if shared.empty:
        raise ValueError("the runs have no instance in common")
    labels, styles, entries = short_labels(results["run"]), line_styles(results), {}
    figure, axes = canvas(labels.values())
    last = 1.5 * shared["ratio"].replace(np.inf, 1).to_numpy().max(initial=2)
    rise = 1 / len(shared.drop_duplicates(INSTANCE))
    for run, label in labels.items():
        rows = shared[shared["run"] == run]
        line = _staircase(axes, rows, rows["ratio"], (1, last), rise, styles[run])
        entries[f"{label} ({_tally(rows)})"] = line
    axes.set(xscale="log", xlim=(1, last), ylim=(0, 1.03))
    axes.set_xlabel("Time as a multiple of the fastest run's")
    axes.set_ylabel("Instances decided")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    log_ticks(axes.xaxis)
    add_legend(figure, entries, title="Run (decided/all)")
    return figure


def _times(results: pd.DataFrame) -> pd.Series:
    """Return the seconds until each verdict, which are infinite if there is none."""
    seconds = results["seconds"].astype(float).clip(lower=RESOLUTION)
    return seconds.where(is_decided(results), np.inf)


def _tally(rows: pd.DataFrame) -> str:
    """Say how many instances a run decided, and how many of those are only its claim."""
    shares = seed_shares(rows)
    tally = f"{count_text(shares[is_decided(rows)].sum())}/{count_text(shares.sum())}"
    claimed = shares[is_unverified_claim(rows)].sum()
    return f"{tally}, {count_text(claimed)} claimed" if claimed else tally


def _staircase(
    axes: Axes,
    rows: pd.DataFrame,
    steps: pd.Series,
    limits: tuple[float, float],
    rise: float,
    style: dict[str, Any],
) -> Artist:
    """Rise at each finite step. A pool gets its mean, in a band from its worst to its best seed."""
    first, last = limits
    finite = steps[np.isfinite(steps)].sort_values()
    places = [first, *finite, max([last, *finite])]
    heights = rise * np.cumsum([0, *seed_shares(rows)[finite.index], 0])
    if is_pooled(rows).any():
        by_seed = [
            rise * np.searchsorted(np.sort(own), places, side="right")
            for _, own in steps.groupby(rows["seed"])
        ]
        low, high = np.min(by_seed, axis=0), np.max(by_seed, axis=0)
        axes.fill_between(places, low, high, step="post", color=style["color"], **BAND)
    return axes.step(places, heights, where="post", clip_on=False, zorder=3, **style)[0]
