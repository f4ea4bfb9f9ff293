"""A run's folder: which results it may reuse, and what becomes of the others."""

import json
import zipfile
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any, Final, NamedTuple

import filelock

from cecsp.harness import provenance, store
from cecsp.harness.config import READING_KEYS, RunConfig
from cecsp.harness.entries import Entry, listing_hash
from cecsp.harness.provenance import digest
from cecsp.model.errors import SettingError
from cecsp.model.result import Result, Status
from cecsp.proofs.proving import Attempt

SOLUTIONS: Final = "solutions"
PROOFS: Final = "proofs"


def check_folder(config: RunConfig) -> None:
    """Raise `SettingError` if the run would overwrite files that are not its own."""
    folder = config.folder
    if folder.exists() and not folder.is_dir():
        raise SettingError(f"out must be a folder, and {folder} is a file")
    record = store.read_record(folder)
    if not record:
        for name in (store.RESULTS, SOLUTIONS, *[PROOFS] * config.proofs):
            if (folder / name).exists():
                raise SettingError(
                    f"{folder} holds {name} but no {store.RECORD}, so it is not the folder of "
                    "a run; give another out"
                )
    elif not config.fresh:
        changed = changed_settings(store.config_of(record), config, also=asdict(config.selection))
        if changed:
            raise SettingError(
                f"{folder} holds a run with {', '.join(changed)}; "
                "give another out, or add fresh=true to discard that run"
            )


def changed_settings(
    stored: dict[str, Any], config: RunConfig, also: Iterable[str], but: Container[str] = ()
) -> list[str]:
    """Return a phrase on each key that a result depends on, and that a stored run has otherwise."""
    wanted = config.to_record()
    keys = [*asdict(config.settings), "capacity", *READING_KEYS, "extra_test", "branching", *also]
    return [
        f"{key}={stored.get(key)}, not {wanted.get(key)}"
        for key in keys
        if key not in but and stored.get(key) != wanted.get(key)
    ]


@contextmanager
def locked(folder: Path, waits: bool = False) -> Iterator[None]:
    """Keep other runs out. The system drops the lock if this process is killed."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / ".lock").acquire(blocking=waits)
    except filelock.Timeout:
        raise SettingError(
            f"another run is using {folder}; wait for it, or give another out"
        ) from None
    with lock:
        yield


class _Solution(NamedTuple):
    """What a file under ``solutions/`` holds."""

    result: Result
    cpu_seconds: float
    key: str
    """A hash of the instance, and of all else that the result depends on."""
    proof: dict[str, Any]
    taken_from: str = ""

    @property
    def is_disproved(self) -> bool:
        return self.proof.get("proof") == "disproved"


def _read_solution(path: Path) -> _Solution | None:
    try:
        data = json.loads(path.read_bytes())
        return _Solution(
            Result.from_dict(data),
            float(data.get("cpu_seconds", 0)),
            data.get("key"),
            dict(data.get("proof", {})),
            str(data.get("taken_from", "")),
        )
    except (ValueError, KeyError, TypeError):
        return None


class RunFolder:
    """The results of one run. Each solution's file says what it is a solution of."""

    def __init__(self, config: RunConfig, entries: Sequence[Entry], record: dict[str, Any]):
        self.path = config.folder
        self._config, self._entries, self._record = config, entries, record
        self._rows: dict[str, dict[str, Any]] = {}
        self.has_other_program = False
        """Whether the command's files have changed since the run took their fingerprint."""
        self._libraries = provenance.library_versions()
        self._conditions = self._conditions_under(config.settings.time_limit)

    def missing(self) -> list[Entry]:
        """Return the entries that have no result yet."""
        return [entry for entry in self._entries if entry.name not in self._rows]

    def resume(self) -> list[str]:
        """Load what can be reused, clear away the rest, and return notes on both."""
        entries = {entry.file_name: entry for entry in self._entries}
        stale, errors, starved = [], 0, 0
        for path in sorted((self.path / SOLUTIONS).glob("*.json")):
            entry = entries.get(path.name)
            loaded = None if self._config.fresh or not entry else self._load(path, entry)
            if loaded is None or entry is None:
                stale.append(path)
                continue
            if loaded.is_disproved:  # trying again without proofs would hide it
                self._keep(entry, loaded)
            elif loaded.result.status == Status.ERROR:
                errors += 1
            elif self._is_starved(loaded):
                starved += 1
            elif not self._lacks_proof(loaded, self.path / PROOFS / entry.file_name):
                self._keep(entry, loaded)
        stale += filter(Path.exists, [self.path / PROOFS / path.name for path in stale])
        notes = []
        old = store.read_record(self.path)
        changed = self._what_changed(old)
        is_orphaned = not self._rows and (self.path / store.RESULTS).exists() and changed
        if (stale or is_orphaned) and not self._config.fresh:
            cause = changed or "instances or files"
            notes.append(f"The {cause} changed: moved the old results to {self._archive(stale)}")
        for path in stale:
            path.unlink()
        if self._rows:
            notes.append(f"Reused {len(self._rows)} of {len(entries)} results")
        if errors:
            notes.append(f"Retrying {errors} that ended in an error")
        if starved:
            notes.append(f"Solving again {starved} that were starved of a core")
        self._write_record(old)
        (self.path / SOLUTIONS).mkdir(exist_ok=True)
        self.write_table()
        return notes

    def save(
        self, entry: Entry, result: Result, cpu_seconds: float = 0.0, attempt: Attempt | None = None
    ) -> None:
        """Store one result for good, after its proof."""
        plugin, key = self._config.plugin, self._key(entry)
        if plugin and plugin.program_stamps() != plugin.stamps:
            self.has_other_program = True
            remarks = filter(None, [result.message, "the program changed during the run"])
            result, key = replace(result, message="; ".join(remarks)), "of no known program"
        proof = store.proof_columns(attempt) if attempt else {}
        solution = _Solution(result, cpu_seconds, key, proof)
        self._write(entry, solution, attempt.text if attempt else None)

    def take_over(self, earlier: dict[Path, dict[str, Any]]) -> int:
        """Copy what these runs decided under a shorter limit, and return the number of rows."""
        before = len(self._rows)
        for folder, record in earlier.items():
            theirs = self._conditions_under(record["config"]["time_limit"])
            # By key and not by name, which for twins depends on how the run was split.
            wanted = {self._key(entry, theirs): entry for entry in self.missing() if entry.instance}
            for path in sorted((folder / SOLUTIONS).glob("*.json")) if wanted else ():
                old, proof = _read_solution(path), folder / PROOFS / path.name
                if old and old.key in wanted and self._is_final(old, proof):
                    entry = wanted.pop(old.key)
                    origin = old.taken_from or folder.resolve().name
                    taken = old._replace(key=self._key(entry), taken_from=origin)
                    self._write(entry, taken, proof.read_text("utf-8") if proof.exists() else None)
        return len(self._rows) - before

    def _is_final(self, old: _Solution, proof: Path) -> bool:
        """Tell whether more time could not change the row."""
        is_enough = self._config.settings.objective == "none" or bool(old.result.optimal)
        status = old.result.status
        is_decided = status == Status.INFEASIBLE or (status == Status.FEASIBLE and is_enough)
        return is_decided and not self._is_starved(old) and not self._lacks_proof(old, proof)

    def _is_starved(self, old: _Solution) -> bool:
        return self._config.is_ours and bool(store.is_starved(old.result.seconds, old.cpu_seconds))

    def _write(self, entry: Entry, solution: _Solution, proof_text: str | None) -> None:
        data = {
            **solution.result.to_dict(),
            "cpu_seconds": solution.cpu_seconds,
            "key": solution.key,
        }
        if solution.proof:
            data["proof"] = solution.proof
        if solution.taken_from:
            data["taken_from"] = solution.taken_from
        if proof_text:
            (self.path / PROOFS).mkdir(exist_ok=True)
            store.write_atomically(self.path / PROOFS / entry.file_name, proof_text)
        text = json.dumps(data, ensure_ascii=False) + "\n"
        store.write_atomically(self.path / SOLUTIONS / entry.file_name, text)
        self._keep(entry, solution)

    def write_table(self) -> None:
        """Bring ``results.csv`` up to date."""
        rows = (self._rows[entry.name] for entry in self._entries if entry.name in self._rows)
        store.write_results(self.path, rows)

    def _what_changed(self, old: dict[str, Any]) -> str | None:
        """Name what differs from the folder's last run, beside the instances."""
        if any(old.get(key) != self._record[key] for key in ("code_hash", "versions")):
            return "solver's code or libraries"
        params = self._config.plugin_columns()["params"]
        is_same_source = old.get("method_hash") == self._record.get("method_hash")
        if not is_same_source or store.config_of(old)["params"] != params:
            return "method's source or parameters"
        return None

    def _keep(self, entry: Entry, solution: _Solution) -> None:
        result = solution.result
        row = store.to_row(entry, self._config.settings, result, solution.cpu_seconds)
        row["taken_from"] = solution.taken_from
        if not self._config.is_ours and result.improved_at == result.seconds:
            # The best came with its last answer, and we do not know when it was found.
            row["improved_at"] = None
        self._rows[entry.name] = row | self._config.plugin_columns() | solution.proof

    def _lacks_proof(self, old: _Solution, file: Path) -> bool:
        """Tell whether a proof is wanted that was never tried, or whose file is gone."""
        is_done = old.proof.get("proof") == "none" or (bool(old.proof) and file.exists())
        return self._config.proofs and old.result.status == Status.INFEASIBLE and not is_done

    def _conditions_under(self, time_limit: float) -> str:
        """Return all that a result depends on, beside its instance."""
        settings = asdict(self._config.settings) | {"time_limit": time_limit}
        conditions = [settings, self._record["code_hash"], self._libraries]
        if plugin := self._config.plugin:
            conditions += [plugin.params, plugin.fingerprint]
        return json.dumps(conditions)

    def _key(self, entry: Entry, conditions: str | None = None) -> str:
        return digest(entry.hash + (conditions or self._conditions))

    def _load(self, path: Path, entry: Entry) -> _Solution | None:
        old = _read_solution(path)
        if old is None:
            return None
        is_retried = old.result.status == Status.ERROR and not old.is_disproved
        return old if is_retried or old.key == self._key(entry) else None

    def _archive(self, solutions: Sequence[Path]) -> Path:
        names = (self.path / f"superseded-{number}.zip" for number in count(1))
        target = next(path for path in names if not path.exists())
        partial = self.path / ".partial"
        with zipfile.ZipFile(
            partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
        ) as archive:
            for path in (self.path / store.RECORD, self.path / store.RESULTS, *solutions):
                if path.exists():
                    archive.write(path, path.relative_to(self.path))
        return partial.replace(target)

    def _write_record(self, old: dict[str, Any]) -> None:
        """Write the provenance. A resumed run keeps its first, and adds the later ones."""
        record = self._record
        if self._rows and old:
            has_work = any(entry.instance for entry in self.missing())
            record = old | {"resumed": old.get("resumed", []) + [record] * has_work}
        if machines := [*record.get("other_machines", []), *self._record.get("other_machines", [])]:
            record = record | {"other_machines": provenance.distinct(machines)}
        if self._config.selection.shards:  # what joining the shards needs
            places = {entry.name: entry.place for entry in self._entries}
            record = record | {"listing_hash": listing_hash(self._config), "places": places}
        hashes = {entry.name: entry.hash for entry in self._entries}
        store.write_record(
            self.path, record | {"config": self._config.to_record(), "instances": hashes}
        )
