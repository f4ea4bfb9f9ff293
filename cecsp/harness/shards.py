"""Reading the shards of one experiment as one run, wherever their folders lie."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Final

import pandas as pd

from cecsp.harness import store
from cecsp.harness.provenance import SOLVER_LIBRARIES, distinct, machines
from cecsp.model.errors import InstanceError

_MAY_DIFFER: Final = ("shard", "n_jobs", "parallel", "memory_limit")
"""Keys in which the shards of one experiment may differ."""


@dataclass(frozen=True)
class StoredRun:
    """The folder of a run, or those of its shards, each with its record."""

    records: dict[Path, dict[str, Any]]

    @property
    def folder(self) -> Path:
        """The first of the folders."""
        return next(iter(self.records))

    @property
    def shards(self) -> int | None:
        """The number of shards into which it was split."""
        count: int | None = store.config_of(self.records[self.folder]).get("shards")
        return count

    @cached_property
    def record(self) -> dict[str, Any]:
        """The record that the run would have, had it not been split."""
        first = self.records[self.folder]
        if not self.shards:
            return first
        hashes = {
            self._names[folder][name]: instance_hash
            for folder, record in self.records.items()
            for name, instance_hash in record["instances"].items()
        }
        others = [machine for record in self.records.values() for machine in machines(record)]
        return {key: value for key, value in first.items() if key != "places"} | {
            "config": {key: value for key, value in first["config"].items() if key != "shard"},
            "instances": hashes,
            "other_machines": distinct(others),
        }

    def results(self) -> pd.DataFrame:
        """Return the rows of all its shards, in the order of their files."""
        if not self.shards:
            return store.read_results(self.folder)
        tables = []
        for folder, record in self.records.items():
            rows = store.read_results(folder)
            places = [record["places"].get(name, "").split("/") for name in rows["instance"]]
            names = [self._names[folder].get(name, name) for name in rows["instance"]]
            tables.append(rows.assign(instance=names, place=places))
        rows = pd.concat([table for table in tables if len(table)] or tables)
        return rows.sort_values("place", ignore_index=True).drop(columns="place")

    def doubts(self) -> list[str]:
        """Return a sentence on each thing that sets it apart from a run that was not split."""
        versions = [record.get("versions", {}) for record in self.records.values()]
        differing = [name for name in SOLVER_LIBRARIES if len({v.get(name) for v in versions}) > 1]
        return self.lacks() + [
            f"The shards of {self.folder.name!r} ran on different versions of {name}."
            for name in differing
        ]

    def lacks(self) -> list[str]:
        """Return a sentence on the shards that are missing, if any is."""
        present = {_shard(record) for record in self.records.values()}
        missing = [str(shard) for shard in range(self.shards or 0) if shard not in present]
        if not missing:
            return []
        return [
            f"The run of {self.folder.name!r} lacks {len(missing)} of its {self.shards} shards: "
            f"{', '.join(missing)}. To join, they need the same settings, code and files."
        ]

    @cached_property
    def _names(self) -> dict[Path, dict[str, str]]:
        """Files in different shards may hold one name. As in one run, their places part them."""
        stems = {
            (folder, name, place): name.removesuffix(f" ({place})")
            for folder, record in self.records.items()
            for name, place in record["places"].items()
        }
        uses = Counter(stems.values())
        names: dict[Path, dict[str, str]] = defaultdict(dict)
        for (folder, name, place), stem in stems.items():
            names[folder][name] = f"{stem} ({place})" if uses[stem] > 1 else name
        return names


def joined(folders: Iterable[Path]) -> list[StoredRun]:
    """Return the runs in these folders, in their order."""
    groups: dict[object, dict[Path, dict[str, Any]]] = defaultdict(dict)
    for folder in folders:
        record = store.read_record(folder)
        groups[folder if _shard(record) is None else _experiment(record)][folder] = record
    return [run for records in groups.values() for run in _without_repeats(records)]


def _shard(record: dict[str, Any]) -> int | None:
    shard: int | None = store.config_of(record).get("shard")
    return shard


def _experiment(record: dict[str, Any]) -> str:
    config = {key: value for key, value in record["config"].items() if key not in _MAY_DIFFER}
    hashes = [record.get(key) for key in ("code_hash", "method_hash", "listing_hash")]
    return json.dumps([config, hashes], sort_keys=True)


def _without_repeats(records: dict[Path, dict[str, Any]]) -> list[StoredRun]:
    """An experiment that was done twice is two runs, if each has its own parent folder."""
    repeat = _repeat(records)
    if not repeat:
        return [StoredRun(records)]
    by_parent: dict[Path, dict[Path, dict[str, Any]]] = defaultdict(dict)
    for folder, record in records.items():
        by_parent[folder.parent][folder] = record
    runs = [StoredRun(each) for each in by_parent.values()]
    if any(_repeat(run.records) for run in runs) or all(run.lacks() for run in runs):
        raise InstanceError(f"{repeat[0]} and {repeat[1]} hold the same shard; leave one out")
    return runs


def _repeat(records: dict[Path, dict[str, Any]]) -> tuple[Path, Path] | None:
    seen: dict[int | None, Path] = {}
    for folder, record in records.items():
        if seen.setdefault(_shard(record), folder) != folder:
            return seen[_shard(record)], folder
    return None


def one_run(path: Path) -> StoredRun:
    """Return the run in this folder, or the one whose shards it holds."""
    first, *others = joined([path] if (path / store.RESULTS).exists() else store.runs_in(path))
    if others:
        raise InstanceError(
            f"{path} holds several runs, such as {first.folder.name} and "
            f"{others[0].folder.name}; give the folder of one, or of one run's shards"
        )
    return first
