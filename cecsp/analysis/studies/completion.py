"""Study 4's ``compared.csv``, with a table and a figure of it, as released notebooks read them.

``cecsp report --best-known`` says the same of any run.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cecsp.analysis.figures.style import BLUE, GREY, ORANGE, WIDTH, house_style
from cecsp.analysis.values import MET


def compare(results: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have a `published` value, with the share by which they differ from it.

    The `excess` is the same in the value's units, since a published penalty may be 0.
    """
    rows = results[results["published"].notna()]
    excess = (rows["value"] - rows["published"]).fillna(np.inf)
    return rows[["instance", "tasks", "value", "bound", "gap", "optimal", "improved_at"]].assign(
        difference=(excess / rows["published"]).mask(excess == 0, 0.0),
        excess=excess,
        is_known=rows["published_optimal"],
    )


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
