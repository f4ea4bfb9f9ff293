"""The effect of epsilon."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from cecsp.analysis.figures.style import WIDTH, add_legend, compact, house_style, line_styles, short
from cecsp.analysis.runs import labelled
from cecsp.analysis.tables import summarise


@house_style()
def epsilon_effect(results: pd.DataFrame) -> Figure:
    """Draw a line across epsilon for each other setting, with the MILP alone as a level."""
    rest = results.drop(columns=["run", "folder"], errors="ignore").assign(epsilon=1.0)
    series = labelled(rest).assign(epsilon=results["epsilon"].to_numpy())
    epsilons = sorted(series.loc[series["search"] != "milp", "epsilon"].unique())
    if not epsilons:
        raise ValueError("epsilon has no effect on search=milp")
    styles = line_styles(series)
    figure = Figure(figsize=(WIDTH, 4.4 + 0.18 * (len(styles) // 3)))
    grid = figure.subplots(2, 2, sharex=True)
    panels = dict(zip(["decided", "mean_seconds", "nodes", "milps"], grid.flat, strict=True))
    entries: dict[str, Artist] = {}
    for run, line in styles.items():
        rows = series[series["run"] == run]
        if (rows["search"] == "milp").all():
            for column in ("decided", "mean_seconds"):
                level = summarise(rows)[column].iloc[0]
                entries[short(run)] = panels[column].axhline(level, clip_on=False, zorder=3, **line)
            continue
        table = summarise(rows, ["epsilon"])
        places = [epsilons.index(epsilon) for epsilon in table["epsilon"]]
        for column, axes in panels.items():
            drawn = axes.plot(places, table[column], marker="o", clip_on=False, zorder=3, **line)
            entries[short(run)] = drawn[0]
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
    add_legend(figure, entries, loc="outside upper center", ncols=3)
    return figure
