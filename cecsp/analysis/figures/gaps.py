"""How the gap between value and bound closes over time."""

from typing import Final

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cecsp.analysis.claims import has_claimed_bound
from cecsp.analysis.figures.style import (
    BAND,
    GREY,
    add_legend,
    canvas,
    house_style,
    line_styles,
    log_ticks,
    log_times,
    short_labels,
)
from cecsp.analysis.runs import labelled
from cecsp.analysis.tables import optimised
from cecsp.harness.store import read_marks
from cecsp.model.tolerances import OPTIMAL

_WIDEST: Final = 1.0  # the gap at which a solve without a schedule is drawn


@house_style()
def gap_against_time(results: pd.DataFrame) -> Figure:
    """Draw each run's median gap and its quartiles. A run without any bound has no gap."""
    results = optimised(labelled(results))
    styles = line_styles(results)
    results = results[results["run"].isin(results.loc[results["bound"].notna(), "run"])]
    times = log_times(results["time_limit"])
    last = times[-1]
    claiming = set(results.loc[has_claimed_bound(results), "run"])
    labels = {
        run: f"{label} (claimed)" if run in claiming else label
        for run, label in short_labels(results["run"]).items()
    }
    figure, axes = canvas(labels.values())
    # Before the curves: if all are optimal from the start, Matplotlib would warn of an empty range.
    axes.set(xscale="log", yscale="log", xlim=(times[0], last), ylim=(OPTIMAL / 1.5, _WIDEST * 1.2))
    entries = {}
    for run, label in labels.items():
        style = styles[run]
        histories = results.loc[results["run"] == run, "gap_history"]
        gaps = np.array([_gaps_at(history, times) for history in histories]).clip(OPTIMAL, _WIDEST)
        low, median, high = np.percentile(gaps, [25, 50, 75], axis=0)
        axes.fill_between(times, low, high, color=style["color"], **BAND)
        entries[label] = axes.plot(times, median, clip_on=False, zorder=3, **style)[0]
    axes.axhline(OPTIMAL, color=GREY, linewidth=0.7)
    axes.annotate("optimal", (times[0], OPTIMAL), (3, 2), textcoords="offset points", color=GREY)
    kind = "Gap" if claiming else "Proved gap"
    axes.set(xlabel="Time per instance (s)", ylabel=f"{kind}: median and quartiles")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:g}%"))
    log_ticks(axes.xaxis)
    if entries:
        add_legend(figure, entries, title="Run")
    return figure


def _gaps_at(history: str, times: np.ndarray) -> np.ndarray:
    """Return the gap at each time, from marks ``seconds:gap``. Before the first it is infinite."""
    seconds, gaps = read_marks(history)
    passed = np.searchsorted(seconds, times, side="right")
    return np.take(np.append(np.inf, gaps), passed)
