"""The effect of epsilon."""

from typing import Final

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from cecsp.analysis.claims import is_unverified_claim
from cecsp.analysis.figures.style import (
    BAND,
    WIDTH,
    add_legend,
    compact,
    house_style,
    line_styles,
    short_labels,
)
from cecsp.analysis.meaning import completed, uses_tree
from cecsp.analysis.printed_table import SPREADS
from cecsp.analysis.runs import labelled
from cecsp.analysis.tables import summarise

_LETTERS_IN_A_LINE: Final = 100  # of the legend


@house_style()
def epsilon_effect(results: pd.DataFrame) -> Figure:
    """Draw a line across epsilon for each other setting, and a level for a method without one."""
    series = _lines(results)
    epsilons = sorted(series.loc[uses_tree(series), "epsilon"].unique())
    if not epsilons:
        raise ValueError("epsilon has no effect on search=milp, or on anyone else's method")
    styles, labels = line_styles(series), short_labels(series["run"])
    for run in series.loc[is_unverified_claim(series), "run"].unique():
        labels[run] += " (with claims)"
    columns = max(1, min(3, _LETTERS_IN_A_LINE // (8 + max(map(len, labels.values())))))
    figure = Figure(figsize=(WIDTH, 4.4 + 0.18 * (len(styles) // columns)))
    grid = figure.subplots(2, 2, sharex=True)
    panels = dict(zip(["decided", "mean_seconds", "nodes", "milps"], grid.flat, strict=True))
    entries: dict[str, Artist] = {}
    for run, line in styles.items():
        rows = series[series["run"] == run]
        if not uses_tree(rows).any():
            table = summarise(rows)
            for column, spread in SPREADS.items():
                axes, level = panels[column], table[column].iloc[0]
                entries[labels[run]] = axes.axhline(level, clip_on=False, zorder=3, **line)
                if "seeds" in table:
                    axes.axhspan(*table[spread].iloc[0], color=line["color"], **BAND)
            continue
        table = summarise(rows, ["run", "epsilon"])
        places = [epsilons.index(epsilon) for epsilon in table["epsilon"]]
        for column, axes in panels.items():
            drawn = axes.plot(places, table[column], marker="o", clip_on=False, zorder=3, **line)
            entries[labels[run]] = drawn[0]
            if "seeds" in table and column in SPREADS:
                low, high = (table[end].fillna(table[column]) for end in SPREADS[column])
                axes.fill_between(places, low, high, color=line["color"], **BAND)
    panels["decided"].set(ylabel="Instances decided", ylim=(0, 1.03))
    panels["decided"].yaxis.set_major_formatter(PercentFormatter(1))
    panels["mean_seconds"].set_ylabel("Mean time (s),\nundecided at the limit")
    panels["mean_seconds"].set_ylim(0, 1.08 * panels["mean_seconds"].get_ylim()[1])
    for column, name in (("nodes", "Nodes"), ("milps", "Leaf MILPs")):
        axes = panels[column]
        highest = max(1, axes.dataLim.y1)  # minus infinity if every solve was an error
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)  # a count may be 0
        axes.set(ylabel=f"{name} per instance", ylim=(0, 1.5 * highest))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: compact(value)))
        axes.set_xticks(range(len(epsilons)), [f"{epsilon:g}" for epsilon in epsilons])
        axes.tick_params(axis="x", labelrotation=45 if len(epsilons) > 8 else 0)
        axes.set_xlabel("ε (not to scale)")
    figure.align_ylabels()
    add_legend(figure, entries, loc="outside upper center", ncols=columns)
    return figure


def _lines(results: pd.DataFrame) -> pd.DataFrame:
    """Return the results with one label in `run` for all that differ only in epsilon."""
    results = completed(results).reset_index(drop=True)
    rest = results.drop(columns=["run", "folder"], errors="ignore").assign(epsilon=1.0)
    if "seed_share" in results:  # the seeds are pooled
        rest["seed"] = 0
    return results.assign(run=labelled(rest)["run"])
