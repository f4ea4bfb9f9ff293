"""Figures of the gap between the two root tests."""

from typing import Final

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cecsp.analysis.figures import style
from cecsp.analysis.figures.style import WIDTH, add_legend, house_style
from cecsp.analysis.studies.strength import PROPERTIES, winners

CHANGE_TITLES: Final = {
    "usage_ratio": "bmin / bmax of every task",
    "window_stretch": "Stretch of every window",
    "concavity_kept": "Share of the concavity kept",
}
WINNERS: Final = {
    "flow_stronger": ("Flow test stronger", style.TEST_COLOURS["flow"]),
    "tie": ("Tie", "#D0D0D0"),
    "energetic_stronger": ("Energetic reasoning stronger", style.TEST_COLOURS["energetic"]),
}


@house_style()
def gap_against_properties(gaps: pd.DataFrame) -> Figure:
    """Draw every surveyed instance's gap against each of its properties."""
    figure = Figure(figsize=(WIDTH, 4.6))
    grid = figure.subplots(2, 2, sharey=True)
    entries: dict[str, Artist] = {}
    sizes = sorted(gaps["tasks"].unique())
    marks = [("o", style.GREEN), ("^", style.PURPLE), ("s", style.SKY)]
    for index, (family, group) in enumerate(gaps.groupby("family", sort=False)):
        marker, colour = marks[index]
        spread = np.random.default_rng(0).uniform(-0.32, -0.06, len(group))
        places = group.assign(tasks=np.searchsorted(sizes, group["tasks"]) + spread + 0.38 * index)
        for axes, name in zip(grid.flat, PROPERTIES, strict=True):
            entries[str(family)] = axes.scatter(
                places[name], group["gap"], 9, colour, marker=marker, alpha=0.7, linewidths=0
            )
    for axes, title in zip(grid.flat, PROPERTIES.values(), strict=True):
        axes.axhline(0, color=style.BLACK, linewidth=0.6, zorder=0.9)
        axes.set_xlabel(title)
    grid[0, 0].set_xticks(range(len(sizes)), map(str, sizes))
    figure.supylabel("Gap (%): above 0 the flow test is stronger")
    add_legend(figure, entries, loc="outside upper center", ncols=3, handlelength=1, markerscale=2)
    return figure


@house_style()
def gap_under_changes(variations: pd.DataFrame) -> Figure:
    """Draw the mean gap with its 95% interval, and who wins, as one property changes at a time."""
    table = winners(variations, ["change", "level"])
    changes = table.groupby("change", sort=False)
    figure = Figure(figsize=(WIDTH, 4))
    grid = figure.subplots(2, len(changes), sharex="col", sharey="row", squeeze=False)
    entries: dict[str, Artist] = {}
    for (above, below), (change, rows) in zip(grid.T, changes, strict=True):
        places = range(len(rows))
        above.axhline(0, color=style.GREY, linewidth=0.6)
        above.fill_between(places, rows["low"], rows["high"], color="#D0D0D0", linewidth=0)
        above.plot(places, rows["mean_gap"], marker="o", color=style.BLACK)
        counts = rows[list(WINNERS)]
        shares = counts.div(counts.sum(axis=1), axis=0)
        starts = shares.cumsum(axis=1) - shares
        for column, (name, colour) in WINNERS.items():
            entries[name] = below.bar(places, shares[column], 0.75, starts[column], color=colour)[0]
        below.set_xticks(places, [f"{level:g}" for level in rows["level"]])
        below.set(xlabel=CHANGE_TITLES[str(change)], ylim=(0, 1))
        below.grid(False)
    grid[0, 0].set_ylabel("Mean gap (%),\nwith its 95% interval")
    grid[1, 0].set_ylabel(f"Share of {variations['instance'].nunique()} instances")
    grid[1, 0].yaxis.set_major_formatter(PercentFormatter(1))
    figure.align_ylabels()
    add_legend(figure, entries, loc="outside lower center", ncols=3, handlelength=1)
    return figure
