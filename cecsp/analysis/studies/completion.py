"""Study 4: our weighted completion times, and our penalties, beside published ones."""

from typing import Final

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cecsp.analysis.figures.style import BLUE, GREY, ORANGE, WIDTH, house_style
from cecsp.model.errors import InstanceError
from cecsp.model.result import is_below

MET: Final = 2e-4
"""A value within this share of a published one meets it."""
PUBLISHED_COLUMNS: Final = ("instance", "best", "optimal")


def compare(results: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Return our rows that have a published value, with the share by which they differ from it.

    The `excess` is the same in the value's units, since a published penalty may be 0.
    """
    if missing := [column for column in PUBLISHED_COLUMNS if column not in published]:
        raise InstanceError(f"the published values lack the column {missing[0]!r}")
    ours = results[["instance", "tasks", "value", "bound", "gap", "optimal", "improved_at"]]
    both = ours.merge(published[list(PUBLISHED_COLUMNS)], on="instance", suffixes=("", "_theirs"))
    wrong = both[is_below(both["best"], both["bound"])]
    if len(wrong):
        raise InstanceError(f"our bound on {wrong['instance'].iloc[0]} exceeds a published value")
    excess = (both["value"] - both["best"]).fillna(np.inf)
    return both.assign(
        difference=(excess / both["best"]).mask(excess == 0, 0.0),
        excess=excess,
        is_known=both["optimal_theirs"] == "yes",
    ).drop(columns=["best", "optimal_theirs"])


def by_size(compared: pd.DataFrame, measure: str = "difference") -> pd.DataFrame:
    """Count the published values that are beaten, met and missed, and the optima that we prove.

    `measure` is the column whose mean is given: "difference" or "excess".
    """
    difference = compared["difference"]
    rows = compared.assign(
        beaten=difference < -MET,
        met=difference.abs() <= MET,
        missed=difference > MET,
        known_met=compared["is_known"] & (difference <= MET),
    )
    rows = pd.concat([rows.sort_values("tasks").astype({"tasks": str}), rows.assign(tasks="all")])
    table = rows.groupby("tasks", sort=False).agg(
        instances=("instance", "size"),
        beaten=("beaten", "sum"),
        met=("met", "sum"),
        missed=("missed", "sum"),
        **{measure: (measure, "mean")},
        known_optima=("is_known", "sum"),
        of_those_met=("known_met", "sum"),
        proved_optimal=("optimal", "sum"),
        median_gap=("gap", "median"),
        improved_at=("improved_at", "median"),
    )
    return table.reset_index()


@house_style()
def differences(compared: pd.DataFrame, measure: str = "difference") -> Figure:
    """Draw each instance's value and bound against the published value."""
    figure = Figure(figsize=(WIDTH, 3.2))
    axes = figure.subplots()
    rows = compared.sort_values(["tasks", measure], ignore_index=True)
    is_share = measure == "difference"
    if is_share:
        bound = (1 + rows["difference"]) * rows["bound"] / rows["value"] - 1
    else:
        bound = rows["excess"] - rows["value"] + rows["bound"]
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.plot(rows[measure], "o", color=BLUE, markersize=3, label="our value")
    axes.plot(bound, "_", color=ORANGE, label="our bound")
    sizes = rows.index.to_series().groupby(rows["tasks"])
    axes.set_xticks(sizes.mean(), [str(size) for size in sizes.groups])
    if is_share:
        axes.set_yscale("symlog", linthresh=1e-3)
        axes.autoscale_view()  # the margins were those of the linear scale
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.set(xlabel="Tasks", ylabel="Against the published value")
    axes.grid(axis="x", visible=False)
    axes.legend(loc="lower left")
    return figure
