"""Keeping the small, current results of a study."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cecsp.analysis.figures import save_figure
from cecsp.analysis.formats import to_markdown
from cecsp.analysis.loading import load_runs
from cecsp.analysis.tables import alarms
from cecsp.harness.store import RECORD, RESULTS, config_of, read_record, read_results


def destination(folders: list[Path], reference: Path) -> Path:
    """Return the reference's folder, unless these runs are only a trial of the study.

    A trial has other instances, time limits or runs than the reference. It is stored beside
    `reference/`, in `trials/`. To change a study for good, delete its reference first.
    """
    stored = [record.parent for record in reference.glob(f"*/{RECORD}")]
    if not stored or _design(stored) == _design(folders):
        return reference
    print(f"These runs differ from those in {reference}, which therefore stays as it is.")
    return reference.parents[1] / "trials" / reference.name


def _design(folders: list[Path]) -> list[tuple[str, float, list[str]]]:
    """Return each run's name, its time limit and the hashes of its instances."""
    design = []
    for folder in folders:
        config, hashes = config_of(read_record(folder)), read_results(folder)["instance_hash"]
        design.append((_name_of(config), config["time_limit"], sorted(hashes)))
    return sorted(design)


def _name_of(config: dict[str, Any]) -> str:
    is_tree = (config.get("method") or config["search"]) in ("guided", "paper")
    name = "{search}-{test}-eps{epsilon:g}" if is_tree else "{search}"
    name += "" if config["objective"] == "none" else "-{objective}"
    return name.format(**config)


def store_runs(folders: list[Path], target: Path) -> pd.DataFrame:
    """Replace the runs in `target` with these, less their schedules, and return their rows.

    Runs with an error or a disputed verdict are no reference, and leave `target` as it was.
    """
    if found := alarms(load_runs(*folders)):
        raise SystemExit(f"{' '.join(found)} Nothing was stored: see `cecsp report` on the runs.")
    for old in target.glob(f"*/{RECORD}"):
        shutil.rmtree(old.parent)
    for folder in folders:
        copy = target / _name_of(config_of(read_record(folder)))
        copy.mkdir(parents=True)
        for file in (RESULTS, RECORD):
            shutil.copyfile(folder / file, copy / file)
    return load_runs(target)


def store_findings(
    target: Path, tables: Mapping[str, pd.DataFrame], figures: Mapping[str, Figure]
) -> None:
    """Write the titled tables to ``summary.md`` and each figure as a PNG, and print the tables."""
    summary = "\n".join(f"## {title}\n\n{to_markdown(table)}" for title, table in tables.items())
    (target / "summary.md").write_text(summary, encoding="utf-8")
    for name, figure in figures.items():
        save_figure(figure, target / f"{name}.png")
    print(f"{summary}\nStored in {target}")
