"""The tables and figures of a report: their files, and which of them the page shows."""

import base64
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Final, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from cecsp.analysis import figures, formats, tables, values
from cecsp.analysis.figures.effort import with_node_counts
from cecsp.analysis.labels import method_labels
from cecsp.analysis.meaning import uses_tree
from cecsp.analysis.printed_table import Printed, printed
from cecsp.analysis.runs import side_by_side
from cecsp.analysis.seeds import is_pooled

TABLES: Final = {
    "runs": ("By run", ["run"]),
    "family": ("By family", ["family", "run"]),
    "size": ("By size", ["tasks", "run"]),
    "test": ("By test, other settings pooled", ["search", "test"]),
    "epsilon": ("By epsilon, other settings pooled", ["search", "epsilon"]),
}


class Drawing(NamedTuple):
    draw: Callable[[pd.DataFrame], Figure]
    title: str
    caption: str
    on_pools: str
    """What the caption adds if seeds are pooled."""


FIGURES: Final = {
    "value_against_time": Drawing(
        figures.value_against_time,
        "Value against time",
        "How far each run's values are from the best known. A solve stands at 100% until it has a "
        "schedule. The virtual best takes the best run on each instance, and is drawn if it "
        "clearly beats them all.",
        "A pool's curve is its mean over the seeds.",
    ),
    "gap_against_time": Drawing(
        figures.gap_against_time,
        "Gap against time",
        "How far a value may be from the optimum. A solve stands at 100% until it has both a "
        "schedule and a bound. A run that gives no bounds is left out.",
        "A pool's quartiles are those of the solves of all its seeds.",
    ),
    "solved_against_time": Drawing(
        figures.solved_against_time,
        "Solved against time",
        "The gap between a curve's end and the grey line is the instances left undecided. The "
        "virtual best takes the fastest run on each instance, and is drawn if it decides more.",
        "A pool's curve is its mean, and its band the range over the seeds.",
    ),
    "performance_profile": Drawing(
        figures.performance_profile,
        "Performance profile",
        "The share of instances that a run decides within a multiple of the best time on each "
        "(Dolan and Moré). Times below a millisecond count as equal.",
        "Each seed of a pool faces the other runs, and those face its median. "
        "The band is the range over the seeds.",
    ),
    "paired_nodes": Drawing(
        figures.paired_nodes,
        "Paired node counts",
        "One mark per instance, against the first run. An undecided solve stands at the count "
        "that it had reached, and 0 nodes are drawn as 1. A method that reports no nodes is "
        "left out.",
        "A pool stands at its median, and has decided what most of its seeds have.",
    ),
    "time_breakdown": Drawing(
        figures.time_breakdown,
        "Where the time goes",
        "Beside each bar stand the number of instances and their total time.",
        "For a pool these are means per seed.",
    ),
    "epsilon_effect": Drawing(
        figures.epsilon_effect,
        "The effect of epsilon",
        "Nodes and leaf MILPs are arithmetic means, undecided solves included.",
        "A band is the range over the seeds.",
    ),
}
ON_VALUES: Final = ("value_against_time", "gap_against_time")
"""The others go by when a solve ended, which under an objective is mostly at the time limit."""

EXTRAS: Final = {
    "values": "Values",
    "values_by_size": "Values by size",
    "pairs": "Pairs",
    "instances": "Instances",
    "comparison": "Comparison",
    "gaps": "Gaps",
    "gaps_by_size": "Gaps by size",
    "proofs": "Proofs",
    "seeds": "By seed",
}
"""The tables that only some reports have, with their titles."""

FORMATS: Final = {"csv": formats.to_csv, "md": formats.to_markdown, "tex": formats.to_latex}


def shared_instances(results: pd.DataFrame) -> int:
    """Count the instances that every run has."""
    return len(side_by_side(results, results["time_limit"]))


def write_tables(results: pd.DataFrame, folder: Path) -> dict[str, Printed]:
    """Write each of `TABLES`, and return those for the page by their titles."""
    folder.mkdir(parents=True, exist_ok=True)
    is_tree = uses_tree(results)  # no other run has a test or an epsilon to be listed under
    results = results.assign(
        search=method_labels(results),
        test=results["test"].where(is_tree),
        epsilon=results["epsilon"].where(is_tree),
    )
    shown: dict[str, Printed] = {}
    groupings = []
    for name, (title, by) in TABLES.items():
        table = tables.summarise(results, by)
        for suffix, convert in FORMATS.items():
            (folder / f"{name}.{suffix}").write_text(convert(table), encoding="utf-8")
        # The page leaves out a table that repeats another, or whose setting did not vary.
        grouping = pd.factorize(results.groupby(by, dropna=False).ngroup())[0].tolist()
        setting = by[-1] if by[0] == "search" else by[0]
        if not shown or (grouping not in groupings and results[setting].nunique() > 1):
            shown[title] = printed(table)
            groupings.append(grouping)
    return shown


def extra_tables(results: pd.DataFrame, pairs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return those of `EXTRAS` that have rows."""
    found = {"pairs": pairs, "comparison": tables.comparison(results)}
    rows = tables.optimised(results)
    if len(rows):
        found["values"] = values.values(results)
        found["instances"] = values.instances(results)
        found["gaps"] = tables.gaps(rows)
        if rows["tasks"].nunique() > 1:
            found["values_by_size"] = values.values(results, ["tasks", "run"])
            found["gaps_by_size"] = tables.gaps(rows, ["tasks", "run"])
    found["proofs"] = tables.proofs(results)
    pools = results[is_pooled(results)]
    if len(pools):
        found["seeds"] = tables.summarise(pools, ["run", "seed"])
    return {name: found[name] for name in EXTRAS if len(found.get(name, ()))}


def write_extras(extras: Mapping[str, pd.DataFrame], folder: Path) -> dict[str, Printed]:
    """Write these tables, and return them by their titles."""
    for name in EXTRAS:
        for suffix, convert in FORMATS.items():
            path = folder / f"{name}.{suffix}"
            path.unlink(missing_ok=True)  # left by another report
            if name in extras:
                path.write_text(convert(extras[name]), encoding="utf-8")
    return {EXTRAS[name]: printed(table) for name, table in extras.items()}


def write_figures(results: pd.DataFrame, folder: Path) -> list[dict[str, str]]:
    """Write each figure that can be drawn, and return those for the page."""
    folder.mkdir(parents=True, exist_ok=True)
    has_values = len(values.with_best(results)) > 0
    is_about_values = has_values and (results["objective"] != "none").all()
    possible = {
        "value_against_time": has_values,
        "gap_against_time": results["bound"].notna().any(),
        "performance_profile": _can_be_paired(results),
        "paired_nodes": _can_be_paired(with_node_counts(results)),
        "epsilon_effect": results.loc[uses_tree(results), "epsilon"].nunique() > 1,
    }
    shown = []
    for name, (draw, title, caption, on_pools) in FIGURES.items():
        png, pdf = folder / f"{name}.png", folder / f"{name}.pdf"
        if not possible.get(name, True):
            png.unlink(missing_ok=True)  # left by a report on other runs
            pdf.unlink(missing_ok=True)
            continue
        figure = draw(results)
        figures.save_figure(figure, png)
        figures.save_figure(figure, pdf)
        if is_about_values and name not in ON_VALUES:
            continue
        image = base64.b64encode(png.read_bytes()).decode()
        if is_pooled(results).any():
            caption = f"{caption} {on_pools}"
        shown.append({"title": title, "caption": caption, "image": image})
    return shown


def _can_be_paired(results: pd.DataFrame) -> bool:
    return results["run"].nunique() > 1 and shared_instances(results) > 0
