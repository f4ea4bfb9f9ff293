"""Keeping the small, current results of a study."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from cecsp.analysis.figures import save_figure
from cecsp.analysis.formats import to_markdown
from cecsp.analysis.loading import load_runs
from cecsp.analysis.tables import alarms
from cecsp.harness.store import RECORD, RESULTS, config_of, read_record


def store_runs(folders: list[Path], target: Path) -> pd.DataFrame:
    """Replace the runs in `target` with these, less their schedules, and return their rows.

    Runs with an error or a disputed verdict are no reference, and leave `target` as it was.
    """
    if found := alarms(load_runs(*folders)):
        raise SystemExit(f"{' '.join(found)} Nothing was stored: see `cecsp report` on the runs.")
    for old in target.glob(f"*/{RECORD}"):
        shutil.rmtree(old.parent)
    for folder in folders:
        config = config_of(read_record(folder))
        is_tree = (config.get("method") or config["search"]) in ("guided", "paper")
        name = "{search}-{test}-eps{epsilon:g}" if is_tree else "{search}"
        name += "" if config["objective"] == "none" else "-{objective}"
        copy = target / name.format(**config)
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
