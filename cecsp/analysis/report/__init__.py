"""The report: every table and figure as files, and one page that holds them all."""

import base64
from collections.abc import Callable
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Any, Final

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from cecsp.analysis import figures, formats, tables
from cecsp.analysis.loading import Location, find_runs, read_runs
from cecsp.analysis.runs import side_by_side
from cecsp.harness.provenance import cpus
from cecsp.harness.store import read_record, starved
from cecsp.model.errors import InstanceError

Records = dict[str, dict[str, Any]]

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
        "How far a value may be from the optimum. A solve without a schedule yet stands at 100%.",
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
        "that it had reached, and 0 nodes are drawn as 1.",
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
FORMATS: Final = {"csv": formats.to_csv, "md": formats.to_markdown, "tex": formats.to_latex}


def write_report(*runs: Location, out: Location) -> list[str]:
    """Write ``report.html``, ``tables/`` and ``figures/`` into `out`, and return the warnings."""
    folders, target = find_runs(runs), Path(out)
    results = read_runs(folders)
    records = {name: read_record(folder) for name, folder in folders.items()}
    if target.exists() and not target.is_dir():
        raise InstanceError(f"{target} is a file; give a folder to write the report into")
    shared = len(side_by_side(results, results["time_limit"]))
    caveats = _caveats(results, records, shared)
    page = _template().render(
        runs=results["run"].nunique(),
        solves=len(results),
        disagreements=formats.printed(tables.disagreements(results)),
        broken_bounds=formats.printed(tables.broken_bounds(results)),
        errors=formats.printed(tables.errors(results)),
        caveats=caveats,
        tables=_write_tables(results, target / "tables"),
        extras=_write_extras(results, target / "tables"),
        figures=_write_figures(results, target / "figures", shared),
        provenance=_provenance(results, records),
    )
    (target / PAGE).write_text(page, encoding="utf-8", errors="replace")
    return tables.alarms(results) + caveats


def _caveats(results: pd.DataFrame, records: Records, shared: int) -> list[str]:
    """Return what makes the numbers less comparable than they look."""
    found = []
    for name, record in records.items():
        done, planned = (results["folder"] == name).sum(), len(record.get("instances", ()))
        if done < planned:
            found.append(f"The run in {name!r} is unfinished: {done} of {planned} instances.")
    readable_by_run = (results["instance_hash"] != "").groupby(results["run"]).sum()
    if readable_by_run.max() > shared:
        found.append(
            "The runs cover different instances, so their totals and means are not comparable. "
            + (f"Figures that pair runs use the {shared} that every run has." if shared else "")
        )
    is_starved = starved(results)
    if is_starved.any():
        unknown = (results.loc[is_starved, "status"] == "unknown").sum()
        found.append(
            f"{is_starved.sum()} of the solves were starved of a core, and {unknown} of those "
            "ended unknown. Repeat the run's command on an idle machine to solve them again."
        )
    if results["time_limit"].nunique() > 1:
        found.append("The time limits differ, and an undecided solve counts as its own limit.")
    if len({record["code_hash"] for record in records.values() if "code_hash" in record}) > 1:
        found.append("The solver's code differs between the runs, and not only their settings.")
    if len({cpu for record in records.values() for cpu in cpus(record)}) > 1:
        found.append("The solves ran on different CPUs, so their times are not comparable.")
    return found


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = files("cecsp.analysis.report").joinpath("report.html.jinja")
    return environment.from_string(source.read_text(encoding="utf-8"))


def _write_tables(results: pd.DataFrame, folder: Path) -> dict[str, formats.Printed]:
    folder.mkdir(parents=True, exist_ok=True)
    # The MILP alone has neither a test nor an epsilon to be listed under.
    uses_tree = results["search"] != "milp"
    results = results.assign(
        test=results["test"].where(uses_tree), epsilon=results["epsilon"].where(uses_tree)
    )
    shown: dict[str, formats.Printed] = {}
    groupings = []
    for name, (title, by) in TABLES.items():
        table = tables.summarise(results, by)
        for suffix, convert in FORMATS.items():
            (folder / f"{name}.{suffix}").write_text(convert(table), encoding="utf-8")
        # The page leaves out a table that repeats another, or whose setting did not vary.
        grouping = pd.factorize(results.groupby(by, dropna=False).ngroup())[0].tolist()
        setting = by[-1] if by[0] == "search" else by[0]
        if not shown or (grouping not in groupings and results[setting].nunique() > 1):
            shown[title] = formats.printed(table)
            groupings.append(grouping)
    return shown


def _write_extras(results: pd.DataFrame, folder: Path) -> dict[str, formats.Printed]:
    """Write the tables of gaps and of proofs, if some run has those."""
    found = {}
    rows = tables.optimised(results)
    if len(rows):
        found["gaps"] = "Gaps", tables.gaps(rows)
        if rows["tasks"].nunique() > 1:
            found["gaps_by_size"] = "Gaps by size", tables.gaps(rows, ["tasks", "run"])
    proofs = tables.proofs(results)
    if len(proofs):
        found["proofs"] = "Proofs", proofs
    for name, (suffix, convert) in product(("gaps", "gaps_by_size", "proofs"), FORMATS.items()):
        path = folder / f"{name}.{suffix}"
        path.unlink(missing_ok=True)  # left by another report
        if name in found:
            _, table = found[name]
            path.write_text(convert(table), encoding="utf-8")
    return {title: formats.printed(table) for title, table in found.values()}


def _write_figures(results: pd.DataFrame, folder: Path, shared: int) -> list[dict[str, str]]:
    folder.mkdir(parents=True, exist_ok=True)
    possible = {
        "gap_against_time": len(tables.optimised(results)) > 0,
        "performance_profile": shared > 0 and results["run"].nunique() > 1,
        "paired_nodes": shared > 0 and results["run"].nunique() > 1,
        "epsilon_effect": results.loc[results["search"] != "milp", "epsilon"].nunique() > 1,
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
        shown.append({"title": title, "caption": caption, "image": image})
    return shown


def _provenance(results: pd.DataFrame, records: Records) -> dict[str, dict[str, Any]]:
    """Return the record of each run that has one, flattened and without its list of instances."""
    shown = {}
    for run, name in results[["run", "folder"]].drop_duplicates().to_numpy():
        if record := {key: value for key, value in records[name].items() if key != "instances"}:
            shown[run] = pd.json_normalize(record).iloc[0].to_dict()
    return shown
