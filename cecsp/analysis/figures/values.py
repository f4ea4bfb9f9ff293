"""How the values of each run approach the best known over time."""

from typing import Final

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cecsp.analysis.figures.style import (
    VIRTUAL_BEST,
    add_legend,
    canvas,
    house_style,
    line_styles,
    log_ticks,
    log_times,
    short_labels,
)
from cecsp.analysis.runs import INSTANCE, is_shared
from cecsp.analysis.values import MET, gap_steps, solves_of, with_best

_TELLING: Final = 0.8
"""The virtual best is drawn if its gap is ever below this share of every run's."""


@house_style()
def value_against_time(results: pd.DataFrame) -> Figure:
    """Draw each run's mean primal gap, and the virtual best: the best run on each instance."""
    rows = with_best(results)
    times = log_times(rows["time_limit"])
    gaps = _gaps_at(rows, times)
    labels = short_labels(rows["run"])
    figure, axes = canvas([*labels.values(), "virtual best"])
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=MET / 2, linscale=0.5)  # so that 0 has a place
    axes.set(xlim=(times[0], times[-1]), ylim=(0, 1.2))
    means = gaps.groupby("run").mean()
    limits = rows.groupby("run")["time_limit"].max()
    entries = {}
    for run, style in line_styles(rows).items():
        curve = means.loc[run].where(times <= limits[run])
        entries[labels[run]] = axes.plot(times, curve, clip_on=False, zorder=3, **style)[0]
    if is_shared(rows).all() and rows["objective"].nunique() == 1:
        virtual = gaps.groupby(INSTANCE).min().mean()
        if (virtual < _TELLING * means.min() - MET / 2).any():
            entries["virtual best"] = axes.plot(times, virtual, clip_on=False, **VIRTUAL_BEST)[0]
    axes.set(xlabel="Time per instance (s)", ylabel="Mean primal gap")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:g}%"))
    log_ticks(axes.xaxis)
    if entries:
        add_legend(figure, entries, title="Run")
    return figure


def _gaps_at(rows: pd.DataFrame, times: np.ndarray) -> pd.DataFrame:
    """Return each run's gap on each instance at each time. A pool has its mean over the seeds."""
    gaps = np.empty((len(rows), len(times)))
    for place, solve in enumerate(solves_of(rows)):
        seconds, steps = gap_steps(solve)
        gaps[place] = steps[np.searchsorted(seconds, times, side="right") - 1]
    keys = ["run", *INSTANCE]
    return pd.DataFrame(gaps, pd.MultiIndex.from_frame(rows[keys])).groupby(keys).mean()
