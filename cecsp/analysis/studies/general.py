"""Study 5: the capacity that pausing saves, and how far the hulls fall short of the true one."""

from dataclasses import replace
from typing import Final

import pandas as pd
from matplotlib.figure import Figure

from cecsp.analysis.figures.style import BAND, BLUE, ORANGE, WIDTH, house_style
from cecsp.model.efficiency import upper_hull
from cecsp.model.instance import Instance, Task

KINDS: Final = {"curved": ("Curved machines", BLUE), "on-off": ("On/off chargers", ORANGE)}
QUESTIONS: Final = {
    "saving": ("pausing", "unbroken", "Capacity saved by pausing (%)"),
    "underestimate": ("hulls", "pausing", "Hulls below the least capacity (%)"),
}
"""Each asks by what share the least capacity of one variant lies below that of another."""


def variants(instance: Instance, at_once: int, seed: int) -> list[Instance]:
    """Return each kind of the instance without pauses, with them, and as the hulls of those."""
    made = []
    for kind in KINDS:
        tasks = instance.tasks if kind == "curved" else [*map(_on_off, instance.tasks)]
        by_variant = {
            "unbroken": [replace(task, may_pause=False) for task in tasks],
            "pausing": [replace(task, may_pause=True) for task in tasks],
            "hulls": [*map(_pausing_hull, tasks)],
        }
        made += [
            replace(instance, tasks=own, name=f"{kind}_{at_once}_{seed}_{variant}")
            for variant, own in by_variant.items()
        ]
    return made


def _on_off(task: Task) -> Task:
    """Return a task that has only its highest usage, and takes as long there."""
    energy = task.shortest_duration() * task.max_usage
    return replace(task, energy=energy, min_usage=task.max_usage, efficiency=None)


def _pausing_hull(task: Task) -> Task:
    points = upper_hull([(0, 0), *task.curve()])
    return replace(task, min_usage=0, efficiency=points, may_pause=False)


def shares(results: pd.DataFrame) -> pd.DataFrame:
    """Return each question's mean in percent: between the values, and as a proved range."""
    keys = ["kind", "at_once", "seed", "variant"]
    names = results["instance"].str.split("_", expand=True).set_axis(keys, axis="columns")
    rows = results[["value", "bound"]].join(names).astype({"at_once": int})
    values, bounds = (
        rows.pivot(index=keys[:-1], columns="variant", values=column)
        for column in ("value", "bound")
    )
    # Each variant relaxes the one before. So it inherits that one's values, and lends it bounds.
    values = values[["unbroken", "pausing", "hulls"]].cummin(axis="columns")
    bounds = bounds[["hulls", "pausing", "unbroken"]].cummax(axis="columns")
    columns = {}
    for question, (lower, upper, _) in QUESTIONS.items():
        columns[question] = 1 - values[lower] / values[upper]
        columns[f"{question}_least"] = (1 - values[lower] / bounds[upper]).clip(lower=0)
        columns[f"{question}_most"] = 1 - bounds[lower] / values[upper]
    means = (100 * pd.DataFrame(columns)).groupby(["kind", "at_once"]).mean(skipna=False)
    return means.reset_index()


@house_style()
def shares_against_width(table: pd.DataFrame) -> Figure:
    """Draw each share against the number of tasks at once, within its proved range."""
    figure = Figure(figsize=(WIDTH, 3))
    panels = figure.subplots(1, len(QUESTIONS))
    for axes, (question, (_, _, title)) in zip(panels, QUESTIONS.items(), strict=True):
        for kind, (label, colour) in KINDS.items():
            rows = table[table["kind"] == kind]
            least, most = rows[f"{question}_least"], rows[f"{question}_most"]
            axes.fill_between(rows["at_once"], least, most, color=colour, **BAND)
            axes.plot(rows["at_once"], rows[question], marker="o", color=colour, label=label)
        axes.set_xscale("log", base=2)
        widths = table["at_once"].unique()
        axes.set_xticks(widths, map(str, widths))
        axes.set(xlabel="Tasks at once", ylabel=title)
    panels[-1].legend(title="Shaded: the proved range")
    return figure
