"""A run's folder: which results it may reuse, and what becomes of the others."""

import json
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any, Final

import filelock

from cecsp.harness import provenance, store
from cecsp.harness.config import READING_KEYS, RunConfig
from cecsp.harness.entries import Entry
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
        stored, wanted = store.config_of(record), config.to_record()
        keys = [*asdict(config.settings), "capacity", *READING_KEYS, "extra_test", "branching"]
        if changed := [key for key in keys if stored.get(key) != wanted.get(key)]:
            raise SettingError(
                f"{folder} holds a run with "
                + ", ".join(f"{key}={stored.get(key)}, not {wanted.get(key)}" for key in changed)
                + "; give another out, or add fresh=true to discard that run"
            )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out. The system drops the lock if this process is killed."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / ".lock").acquire(blocking=False)
    except filelock.Timeout:
        raise SettingError(
            f"another run is using {folder}; wait for it, or give another out"
        ) from None
    with lock:
        yield


class RunFolder:
    """The results of one run. Each solution's file says what it is a solution of."""

    def __init__(self, config: RunConfig, entries: Sequence[Entry], record: dict[str, Any]):
        self.path = config.folder
        self._config, self._entries, self._record = config, entries, record
        self._rows: dict[str, dict[str, Any]] = {}
        self.has_other_program = False
        """Whether the command's files have changed since the run took their fingerprint."""
        libraries = provenance.library_versions()
        conditions = [asdict(config.settings), record["code_hash"], libraries]
        if config.plugin:
            conditions += [config.plugin.params, config.plugin.fingerprint]
        self._conditions = json.dumps(conditions)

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
            result, cpu_seconds, proof = loaded
            if proof.get("proof") == "disproved":  # trying again without proofs would hide it
                self._keep(entry, result, cpu_seconds, proof)
            elif result.status == Status.ERROR:
                errors += 1
            elif self._config.is_ours and store.is_starved(result.seconds, cpu_seconds):
                starved += 1
            elif not self._lacks_proof(entry, result, proof):
                self._keep(entry, result, cpu_seconds, proof)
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
        data = {**result.to_dict(), "cpu_seconds": cpu_seconds, "key": key}
        if attempt:
            data["proof"] = store.proof_columns(attempt)
        if attempt and attempt.text:
            (self.path / PROOFS).mkdir(exist_ok=True)
            store.write_atomically(self.path / PROOFS / entry.file_name, attempt.text)
        text = json.dumps(data, ensure_ascii=False) + "\n"
        store.write_atomically(self.path / SOLUTIONS / entry.file_name, text)
        self._keep(entry, result, cpu_seconds, data.get("proof", {}))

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

    def _keep(
        self, entry: Entry, result: Result, cpu_seconds: float, proof: dict[str, Any]
    ) -> None:
        row = store.to_row(entry, self._config.settings, result, cpu_seconds)
        if not self._config.is_ours and result.improved_at == result.seconds:
            # The best came with its last answer, and we do not know when it was found.
            row["improved_at"] = None
        self._rows[entry.name] = row | self._config.plugin_columns() | proof

    def _lacks_proof(self, entry: Entry, result: Result, proof: dict[str, Any]) -> bool:
        """Tell whether a proof is wanted that was never tried, or whose file is gone."""
        has_file = (self.path / PROOFS / entry.file_name).exists()
        is_done = proof.get("proof") == "none" or (bool(proof) and has_file)
        return self._config.proofs and result.status == Status.INFEASIBLE and not is_done

    def _key(self, entry: Entry) -> str:
        return digest(entry.hash + self._conditions)

    def _load(self, path: Path, entry: Entry) -> tuple[Result, float, dict[str, Any]] | None:
        try:
            data = json.loads(path.read_bytes())
            result, cpu_seconds = Result.from_dict(data), float(data.get("cpu_seconds", 0))
            proof = dict(data.get("proof", {}))
        except (ValueError, KeyError, TypeError):
            return None
        is_retried = result.status == Status.ERROR and proof.get("proof") != "disproved"
        is_current = is_retried or data.get("key") == self._key(entry)
        return (result, cpu_seconds, proof) if is_current else None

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
        hashes = {entry.name: entry.hash for entry in self._entries}
        store.write_record(
            self.path, record | {"config": self._config.to_record(), "instances": hashes}
        )
