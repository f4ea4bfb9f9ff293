"""What the runs spend: nodes on each instance, and time in each part of the solver."""

import math
import textwrap
from typing import Final

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from cecsp.analysis.figures import style
from cecsp.analysis.figures.style import WIDTH, add_legend, house_style, log_ticks, short
from cecsp.analysis.runs import labelled, side_by_side
from cecsp.analysis.statistics import is_decided

# By (the baseline decided, the other run decided). A triangle points to where the count would go.
OUTCOMES: Final = {
    (False, False): ("Neither decided", "s", style.GREY),
    (True, True): ("Both decided", "o", style.BLUE),
    (False, True): ("Only this run decided", ">", style.GREEN),
    (True, False): ("Only the baseline decided", "^", style.RED),
}
PARTS: Final = {
    "seconds_energetic": ("Energetic reasoning", style.ORANGE),
    "seconds_flow": ("Flow LP", style.BLUE),
    "seconds_milp": ("Event MILP", style.PURPLE),
    "seconds_heuristic": ("Heuristics", style.GREEN),
    "rest": ("Other", "#BDBDBD"),
}


@house_style()
def paired_nodes(results: pd.DataFrame, baseline: str | None = None) -> Figure:
    """Draw each run's nodes against those of `baseline`, by default the first run."""
    results = labelled(results)
    nodes = side_by_side(results, results["nodes"].astype(float).fillna(0).clip(lower=1))
    decided = side_by_side(results, is_decided(results)).astype(bool)
    baseline = baseline or nodes.columns[0]
    others = nodes.columns.drop(baseline)
    if nodes.empty or others.empty:
        raise ValueError("paired node counts need two runs with an instance in common")
    columns = 2 if len(others) == 4 else min(3, len(others))
    rows = math.ceil(len(others) / columns)
    figure = Figure(figsize=(WIDTH, rows * (2.2 if columns == 3 else 3.2) + 0.45))
    limits = (0.7, max(10, 1.6 * nodes.to_numpy().max()))
    entries: dict[str, Artist] = {}
    for place, run in enumerate(others, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.plot(limits, limits, color=style.BLACK, linewidth=0.6)
        for (on_x, on_y), (outcome, marker, colour) in OUTCOMES.items():
            chosen = nodes[(decided[baseline] == on_x) & (decided[run] == on_y)]
            entries[outcome] = axes.scatter(
                chosen[baseline], chosen[run], 14, colour, marker=marker, alpha=0.7, linewidths=0
            )
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
        axes.set_box_aspect(1 if columns == 1 else None)
        axes.set_title(textwrap.fill(short(run), 28))
        axes.set_ylabel("Nodes" if (place - 1) % columns == 0 else "")
        log_ticks(axes.xaxis)
        log_ticks(axes.yaxis)
    figure.supxlabel(f"Nodes of the baseline: {short(baseline)}")
    add_legend(
        figure, entries, loc="outside upper center", ncols=4, handlelength=1, markerscale=1.4
    )
    return figure


@house_style()
def time_breakdown(results: pd.DataFrame) -> Figure:
    """Draw where each run's time goes, on the instances that it decided and on the others."""
    results = labelled(results)
    runs = results["run"].unique()
    figure = Figure(figsize=(style.width_beside(runs), 1.1 + 0.26 * len(runs)))
    left, right = figure.subplots(1, 2, sharey=True)
    decided = is_decided(results)
    _draw_shares(left, results[decided], pd.Index(runs), "Decided instances")
    _draw_shares(right, results[~decided], pd.Index(runs), "Undecided instances")
    left.set_yticks(range(len(runs)), [short(run) for run in runs])
    left.set_ylim(len(runs) - 0.5, -0.5)
    entries = {name: Patch(color=colour) for name, colour in PARTS.values()}
    add_legend(figure, entries, loc="outside upper center", ncols=len(PARTS), handlelength=1)
    return figure


def _draw_shares(axes: Axes, results: pd.DataFrame, runs: pd.Index, title: str) -> None:
    measured = [part for part in PARTS if part != "rest"]
    sums = results.groupby("run")[["seconds", *measured]].sum().reindex(runs).astype(float)
    parts = sums[measured].assign(rest=(sums["seconds"] - sums[measured].sum(axis=1)).clip(lower=0))
    shares = parts.div(parts.sum(axis=1), axis=0).fillna(0)
    starts = shares.cumsum(axis=1) - shares
    for part, (_, colour) in PARTS.items():
        axes.barh(range(len(runs)), shares[part], 0.7, starts[part], color=colour)
    counts = results["run"].value_counts()
    for place, (run, seconds) in enumerate(sums["seconds"].items()):
        note = f"{counts[run]} in {_duration(seconds)}" if run in counts else "none"
        axes.text(1.03, place, note, va="center", fontsize=7.5)
    axes.set(xlim=(0, 1), xticks=[0, 0.5, 1], xlabel="Share of the time", title=title)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False)
    axes.tick_params(axis="y", length=0)


def _duration(seconds: float) -> str:
    if seconds >= 100:
        return f"{seconds:,.0f} s"
    if seconds >= 1:
        return f"{seconds:.1f} s"
    return f"{seconds:.3f} s"
