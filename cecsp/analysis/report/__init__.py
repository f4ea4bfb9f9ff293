"""The report: every table and figure as files, and one page that holds them all."""

import base64
from collections.abc import Callable
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Final

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from cecsp.analysis import figures, formats, tables
from cecsp.analysis.claims import false_claims, without_false_claims
from cecsp.analysis.figures.effort import with_node_counts
from cecsp.analysis.labels import method_labels
from cecsp.analysis.loading import Location, find_runs, read_runs
from cecsp.analysis.meaning import uses_tree
from cecsp.analysis.printed_table import Printed, printed
from cecsp.analysis.report.caveats import Records, caveats
from cecsp.analysis.runs import side_by_side
from cecsp.analysis.seeds import is_pooled, pooled
from cecsp.analysis.tidying import one_line
from cecsp.harness.store import read_record
from cecsp.model.errors import InstanceError

PAGE: Final = "report.html"
TABLES: Final = {
    "runs": ("By run", ["run"]),
    "family": ("By family", ["family", "run"]),
    "size": ("By size", ["tasks", "run"]),
    "test": ("By test, other settings pooled", ["search", "test"]),
    "epsilon": ("By epsilon, other settings pooled", ["search", "epsilon"]),
}
FIGURES: Final[dict[str, tuple[Callable[[pd.DataFrame], Figure], str, str]]] = {
    "gap_against_time": (
        figures.gap_against_time,
        "Gap against time",
        "How far a value may be from the optimum. A solve stands at 100% until it has both a "
        "schedule and a bound. Someone else's method counts from when it hands those over.",
    ),
    "solved_against_time": (
        figures.solved_against_time,
        "Solved against time",
        "The gap between a curve's end and the grey line is the instances left undecided.",
    ),
    "performance_profile": (
        figures.performance_profile,
        "Performance profile",
        "The share of instances that a run decides within a multiple of the best time on each "
        "(Dolan and Moré). Times below a millisecond count as equal.",
    ),
    "paired_nodes": (
        figures.paired_nodes,
        "Paired node counts",
        "One mark per instance, against the first run. An undecided solve stands at the count "
        "that it had reached, and 0 nodes are drawn as 1. A method that reports no nodes is "
        "left out.",
    ),
    "time_breakdown": (
        figures.time_breakdown,
        "Where the time goes",
        "Beside each bar stand the number of instances and their total time.",
    ),
    "epsilon_effect": (
        figures.epsilon_effect,
        "The effect of epsilon",
        "Nodes and leaf MILPs are arithmetic means, undecided solves included.",
    ),
}
POOL_CAPTIONS: Final = {
    "gap_against_time": "A pool's quartiles are those of the solves of all its seeds.",
    "solved_against_time": "A pool's curve is its mean, and its band the range over the seeds.",
    "performance_profile": "Each seed of a pool faces the other runs, and those face its median. "
    "The band is the range over the seeds.",
    "paired_nodes": "A pool stands at its median, and has decided what most of its seeds have.",
    "time_breakdown": "For a pool these are means per seed.",
    "epsilon_effect": "A band is the range over the seeds.",
}
EXTRAS: Final = ("comparison", "gaps", "gaps_by_size", "proofs", "seeds")
FORMATS: Final = {"csv": formats.to_csv, "md": formats.to_markdown, "tex": formats.to_latex}


def write_report(*runs: Location, out: Location) -> list[str]:
    """Write ``report.html``, ``tables/`` and ``figures/`` into `out`, and return the warnings."""
    folders, target = find_runs(runs), Path(out)
    stored = read_runs(folders)
    records = {name: read_record(folder) for name, folder in folders.items()}
    if target.exists() and not target.is_dir():
        raise InstanceError(f"{target} is a file; give a folder to write the report into")
    # What went wrong is listed by run, seed included. The numbers are those of the pools.
    sound = without_false_claims(stored)
    results = pooled(sound)
    doubts = caveats(results, records, _shared_instances(results))
    page = _template().render(
        runs=stored["run"].nunique(),
        solves=len(results),
        summary_columns=list(tables.summarise(results)),
        false_claims=printed(false_claims(stored)),
        disagreements=printed(tables.disagreements(sound)),
        broken_bounds=printed(tables.broken_bounds(sound)),
        errors=printed(tables.errors(stored)),
        caveats=doubts,
        tables=_write_tables(results, target / "tables"),
        extras=_write_extras(results, target / "tables"),
        figures=_write_figures(results, target / "figures"),
        provenance=_provenance(stored, records),
    )
    (target / PAGE).write_text(page, encoding="utf-8", errors="replace")
    return tables.alarms(stored) + doubts


def _shared_instances(results: pd.DataFrame) -> int:
    return len(side_by_side(results, results["time_limit"]))


def _can_be_paired(results: pd.DataFrame) -> bool:
    return results["run"].nunique() > 1 and _shared_instances(results) > 0


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = files("cecsp.analysis.report").joinpath("report.html.jinja")
    return environment.from_string(source.read_text(encoding="utf-8"))


def _write_tables(results: pd.DataFrame, folder: Path) -> dict[str, Printed]:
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


def _write_extras(results: pd.DataFrame, folder: Path) -> dict[str, Printed]:
    """Write the comparison and the tables of gaps, of proofs and by seed, if they have rows."""
    found = {}
    comparison = tables.comparison(results)
    if len(comparison):
        found["comparison"] = "Comparison", comparison
    rows = tables.optimised(results)
    if len(rows):
        found["gaps"] = "Gaps", tables.gaps(rows)
        if rows["tasks"].nunique() > 1:
            found["gaps_by_size"] = "Gaps by size", tables.gaps(rows, ["tasks", "run"])
    proofs = tables.proofs(results)
    if len(proofs):
        found["proofs"] = "Proofs", proofs
    pools = results[is_pooled(results)]
    if len(pools):
        found["seeds"] = "By seed", tables.summarise(pools, ["run", "seed"])
    for name, (suffix, convert) in product(EXTRAS, FORMATS.items()):
        path = folder / f"{name}.{suffix}"
        path.unlink(missing_ok=True)  # left by another report
        if name in found:
            _, table = found[name]
            path.write_text(convert(table), encoding="utf-8")
    return {title: printed(table) for title, table in found.values()}


def _write_figures(results: pd.DataFrame, folder: Path) -> list[dict[str, str]]:
    folder.mkdir(parents=True, exist_ok=True)
    possible = {
        "gap_against_time": len(tables.optimised(results)) > 0,
        "performance_profile": _can_be_paired(results),
        "paired_nodes": _can_be_paired(with_node_counts(results)),
        "epsilon_effect": results.loc[uses_tree(results), "epsilon"].nunique() > 1,
    }
    shown = []
    for name, (draw, title, caption) in FIGURES.items():
        png, pdf = folder / f"{name}.png", folder / f"{name}.pdf"
        if not possible.get(name, True):
            png.unlink(missing_ok=True)  # left by a report on other runs
            pdf.unlink(missing_ok=True)
            continue
        figure = draw(results)
        figures.save_figure(figure, png)
        figures.save_figure(figure, pdf)
        image = base64.b64encode(png.read_bytes()).decode()
        if is_pooled(results).any():
            caption = f"{caption} {POOL_CAPTIONS[name]}"
        shown.append({"title": title, "caption": caption, "image": image})
    return shown


def _provenance(results: pd.DataFrame, records: Records) -> dict[str, dict[str, str]]:
    """Return the record of each run that has one, flattened and without its list of instances."""
    shown = {}
    for run, name in results[["run", "folder"]].drop_duplicates().to_numpy():
        if record := {key: value for key, value in records[name].items() if key != "instances"}:
            flat = pd.json_normalize(record).iloc[0].items()
            shown[run] = {one_line(str(key)): one_line(str(value)) for key, value in flat}
    return shown
