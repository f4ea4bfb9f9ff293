"""Finding runs on disk, and reading them into one table."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Final

import pandas as pd

from cecsp.analysis.labels import read_params
from cecsp.analysis.runs import SETTINGS, labelled
from cecsp.harness.config import digest
from cecsp.harness.shards import StoredRun, joined
from cecsp.harness.store import RESULTS, config_of, read_record, runs_in
from cecsp.model.errors import InstanceError
from cecsp.settings import CHOICES

Location = str | os.PathLike[str]

_NO_CONDITIONS: Final = ("seed", "n_jobs", "parallel", "instances", "only", "shards")
"""Keys of a config in which the runs of one pool may differ. Instances go by their hashes."""


def load_runs(*paths: Location) -> pd.DataFrame:
    """Return the rows of all the runs in these folders, with the columns `run` and `folder`.

    The shards of one experiment are one run, and a warning names any that are missing.
    """
    runs = find_runs(paths)
    for run in runs.values():
        for sentence in run.doubts():
            warnings.warn(sentence, stacklevel=2)
    return read_runs(runs)


def find_runs(paths: Iterable[Location]) -> dict[str, StoredRun]:
    """Return each run once, under the shortest end of its path that tells it apart."""
    found = (folder for path in paths for folder in sorted(runs_in(Path(path)), key=_setting_order))
    runs = joined(dict.fromkeys(folder.resolve() for folder in found))
    if not runs:
        raise InstanceError("no run was given; give the folder of at least one")

    def name(folder: Path) -> str:
        depth = 1
        while sum(run.folder.parts[-depth:] == folder.parts[-depth:] for run in runs) > 1:
            depth += 1
        return os.fsencode("/".join(folder.parts[-depth:])).decode("utf-8", "replace")

    return {name(run.folder): run for run in runs}


def read_runs(runs: Mapping[str, StoredRun]) -> pd.DataFrame:
    """Return the rows of the runs that `find_runs` found."""
    parents = list(dict.fromkeys(run.folder.parent for run in runs.values()))
    tables = [
        _read(run).assign(folder=name, parent=parents.index(run.folder.parent))
        for name, run in runs.items()
    ]
    if all(table.empty for table in tables):
        raise InstanceError(
            f"no instance has finished yet in {', '.join(runs)}; "
            "repeat the run's command to resume it"
        )
    return labelled(pd.concat([table for table in tables if len(table)], ignore_index=True))


def _setting_order(folder: Path) -> list[Any]:
    """Sort numbers by value, and choices as the manual lists them. Other names come last."""

    def rank(key: str, value: Any) -> tuple[float, str]:
        choices = CHOICES.get(key, ())
        if value in choices:
            return choices.index(value), ""
        return (value, "") if isinstance(value, int | float) else (len(choices), str(value or ""))

    config = config_of(read_record(folder))
    config["gap_limit"] = config["gap"]
    order: list[Any] = [rank(key, config.get(key)) for key in SETTINGS]
    params = read_params(str(config.get("params") or ""))
    order[SETTINGS.index("params")] = [
        (name, rank("params", value)) for name, value in params.items()
    ]
    return order


def _conditions(record: dict[str, Any]) -> str:
    """Return a hash of what a run's results depend on, apart from its seed."""
    config = {key: value for key, value in config_of(record).items() if key not in _NO_CONDITIONS}
    sources = [record.get(key) for key in ("code_hash", "method_hash", "instances")]
    return digest(json.dumps([config, sources], sort_keys=True))


def _read(run: StoredRun) -> pd.DataFrame:
    table = run.results()
    repeated = table.loc[table.duplicated(["instance", *SETTINGS]), "instance"]
    if len(repeated):
        raise InstanceError(
            f"{run.folder / RESULTS} lists {repeated.iloc[0]!r} twice; "
            "repeat the run's command to rewrite it"
        )
    return table.assign(conditions=_conditions(run.record))
