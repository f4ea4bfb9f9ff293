"""Finding runs on disk, and reading them into one table."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Final

import pandas as pd

from cecsp.analysis.labels import read_params
from cecsp.analysis.runs import SETTINGS, labelled
from cecsp.harness.config import digest
from cecsp.harness.store import RESULTS, config_of, read_record, read_results
from cecsp.model.errors import InstanceError
from cecsp.settings import CHOICES

Location = str | os.PathLike[str]

_NO_CONDITIONS: Final = ("seed", "n_jobs", "parallel", "instances")
"""Keys of a config in which the runs of one pool may differ. Instances go by their hashes."""


def load_runs(*paths: Location) -> pd.DataFrame:
    """Return the rows of all the runs in these folders, with the columns `run` and `folder`."""
    return read_runs(find_runs(paths))


def find_runs(paths: Iterable[Location]) -> dict[str, Path]:
    """Return each run's folder once, under the shortest end of its path that tells it apart."""
    folders = list(dict.fromkeys(run.resolve() for path in paths for run in _runs_in(Path(path))))
    if not folders:
        raise InstanceError("no run was given; give the folder of at least one")

    def name(folder: Path) -> str:
        depth = 1
        while sum(other.parts[-depth:] == folder.parts[-depth:] for other in folders) > 1:
            depth += 1
        return os.fsencode("/".join(folder.parts[-depth:])).decode("utf-8", "replace")

    return {name(folder): folder for folder in folders}


def read_runs(folders: Mapping[str, Path]) -> pd.DataFrame:
    """Return the rows of the runs that `find_runs` found."""
    parents = list(dict.fromkeys(folder.parent for folder in folders.values()))
    tables = [
        _read(folder).assign(folder=name, parent=parents.index(folder.parent))
        for name, folder in folders.items()
    ]
    if all(table.empty for table in tables):
        raise InstanceError(
            f"no instance has finished yet in {', '.join(folders)}; "
            "repeat the run's command to resume it"
        )
    return labelled(pd.concat([table for table in tables if len(table)], ignore_index=True))


def _runs_in(path: Path) -> list[Path]:
    if not path.exists():
        raise InstanceError(f"{path} does not exist; give the folder of a run")
    if path.name == RESULTS and path.is_file():
        return [path.parent]
    found = sorted(table.parent for table in path.rglob(RESULTS))
    if not found:
        raise InstanceError(f"{path} holds no {RESULTS}; give the folder of a run, or of several")
    return sorted(found, key=_setting_order)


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


def _conditions(folder: Path) -> str:
    """Return a hash of what a run's results depend on, apart from its seed."""
    record = read_record(folder)
    config = {key: value for key, value in config_of(record).items() if key not in _NO_CONDITIONS}
    sources = [record.get(key) for key in ("code_hash", "method_hash", "instances")]
    return digest(json.dumps([config, sources], sort_keys=True))


def _read(folder: Path) -> pd.DataFrame:
    table = read_results(folder)
    repeated = table.loc[table.duplicated(["instance", *SETTINGS]), "instance"]
    if len(repeated):
        raise InstanceError(
            f"{folder / RESULTS} lists {repeated.iloc[0]!r} twice; "
            "repeat the run's command to rewrite it"
        )
    return table.assign(conditions=_conditions(folder))
