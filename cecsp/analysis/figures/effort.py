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
from cecsp.analysis.figures.style import WIDTH, add_legend, house_style, log_ticks, short_labels
from cecsp.analysis.meaning import reported
from cecsp.analysis.printed_table import count_text
from cecsp.analysis.runs import labelled, side_by_side
from cecsp.analysis.seeds import seed_shares, totals
from cecsp.analysis.statistics import is_decided
from cecsp.harness.store import is_ours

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
    "seconds_milp": ("MILP", style.PURPLE),
    "seconds_heuristic": ("Heuristics", style.GREEN),
    "seconds_extra": ("Extra test", style.RED),
    "rest": ("Other", "#BDBDBD"),
    "untold": ("Not reported", "#F0F0F0"),
}
_MEASURED: Final = [part for part in PARTS if part.startswith("seconds_")]
_RARE_PARTS: Final = ["seconds_extra", "untold"]  # which are left out if no run has them


def with_node_counts(results: pd.DataFrame) -> pd.DataFrame:
    """Return the runs whose method counts its nodes."""
    results = labelled(results)
    counting = results.loc[is_ours(results) | (results["nodes"] > 0), "run"]
    return results[results["run"].isin(counting)]


@house_style()
def paired_nodes(results: pd.DataFrame, baseline: str | None = None) -> Figure:
    """Draw each run's nodes against those of `baseline`, by default the first run.

    Runs without node counts are left out. A pool stands at its median over the seeds, and has
    decided an instance if most seeds have.
    """
    results = with_node_counts(results)
    counts = reported(results, "nodes").clip(lower=1)
    nodes = side_by_side(results, counts, "median")
    if nodes.empty or len(nodes.columns) < 2:
        raise ValueError("paired node counts need two runs with nodes and an instance in common")
    if baseline and baseline not in nodes:
        raise KeyError(f"{baseline!r} is no run that counts its nodes")
    decided = side_by_side(results, is_decided(results)) > 0.5
    baseline = baseline or nodes.columns[0]
    others = nodes.columns.drop(baseline)
    labels = short_labels(nodes.columns)
    columns = 2 if len(others) == 4 else min(3, len(others))
    rows = math.ceil(len(others) / columns)
    figure = Figure(figsize=(WIDTH, rows * (2.2 if columns == 3 else 3.2) + 0.45))
    limits = (0.7, max(10, 1.6 * nodes.fillna(1).to_numpy().max()))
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
        axes.set_title(textwrap.fill(labels[run], 28))
        axes.set_ylabel("Nodes" if (place - 1) % columns == 0 else "")
        log_ticks(axes.xaxis)
        log_ticks(axes.yaxis)
    figure.supxlabel(f"Nodes of the baseline: {labels[baseline]}")
    add_legend(
        figure, entries, loc="outside upper center", ncols=4, handlelength=1, markerscale=1.4
    )
    return figure


@house_style()
def time_breakdown(results: pd.DataFrame) -> Figure:
    """Draw where each run's time goes, on the instances that it decided and on the others."""
    results = labelled(results)
    labels = short_labels(results["run"])
    lines = max(label.count("\n") + 1 for label in labels.values())
    figure = Figure(figsize=(style.width_beside(labels.values()), 1.1 + 0.26 * lines * len(labels)))
    left, right = figure.subplots(1, 2, sharey=True)
    parts = _seconds_by_part(results)
    decided = is_decided(results)
    _draw_shares(left, results[decided], parts[decided], list(labels), "Decided instances")
    _draw_shares(right, results[~decided], parts[~decided], list(labels), "Undecided instances")
    left.set_yticks(range(len(labels)), labels.values())
    left.set_ylim(len(labels) - 0.5, -0.5)
    entries = {name: Patch(color=colour) for part, (name, colour) in PARTS.items() if part in parts}
    add_legend(figure, entries, loc="outside upper center", ncols=len(entries), handlelength=1)
    return figure


def _seconds_by_part(results: pd.DataFrame) -> pd.DataFrame:
    """Split each solve's time. Of anyone else's method, we know only what it tells."""
    parts = results[_MEASURED].astype(float)
    rest = (results["seconds"] - parts.sum(axis=1)).clip(lower=0)
    parts["rest"] = rest.where(is_ours(results), 0)
    parts["untold"] = rest.mask(is_ours(results), 0)
    return parts.drop(columns=[part for part in _RARE_PARTS if not parts[part].any()])


def _draw_shares(
    axes: Axes, results: pd.DataFrame, parts: pd.DataFrame, runs: list[str], title: str
) -> None:
    values = parts.assign(solves=1, seconds=results["seconds"])
    sums = totals(values, seed_shares(results), [results["run"]]).reindex(runs).astype(float)
    shares = sums[parts.columns].div(sums[parts.columns].sum(axis=1), axis=0).fillna(0)
    starts = shares.cumsum(axis=1) - shares
    for part in parts.columns:
        _, colour = PARTS[part]
        axes.barh(range(len(runs)), shares[part], 0.7, starts[part], color=colour)
    for place, (solves, seconds) in enumerate(sums[["solves", "seconds"]].to_numpy()):
        note = f"{count_text(solves)} in {_duration(seconds)}" if solves > 0 else "none"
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
