"""The instances of a run, each with a unique name for its row and a safe name for its file."""

import json
import os
import re
import unicodedata
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import cycle
from pathlib import Path
from typing import Final

from cecsp.exports import SERIES, Reading
from cecsp.harness.config import RunConfig, Selection
from cecsp.harness.provenance import digest
from cecsp.instances.discovery import candidates, instances_among
from cecsp.instances.files import read_for
from cecsp.model.errors import InstanceError, SettingError
from cecsp.model.instance import Instance
from cecsp.objectives import reads_penalties, reads_weights

PLAIN_NAME: Final = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w[\w .,=+()-]*", re.I)
"""What every file system takes as it stands. The exceptions are devices on Windows."""

MAX_NAME_BYTES: Final = 150


@dataclass(frozen=True, slots=True)
class Entry:
    """One row of a run: an instance, or the reason why its file could not be read."""

    name: str
    place: str
    instance: Instance | None = None
    hash: str = ""
    error: str | None = None
    file_name: str = ""


def instance_hash(instance: Instance, objective: str = "none") -> str:
    """Return a hash of the instance's content, which its file's layout does not change.

    Weights and penalties count only where they matter, so that runs from before they were read
    still match.
    """
    if not reads_weights(objective) and any(task.weight != 1 for task in instance.tasks):
        instance = replace(instance, tasks=[replace(task, weight=1) for task in instance.tasks])
    if not reads_penalties(objective) and any(task.penalties for task in instance.tasks):
        tasks = [replace(task, penalties=None) for task in instance.tasks]
        instance = replace(instance, tasks=tasks)
    return digest(json.dumps(instance.to_dict()))


def read_entries(config: RunConfig) -> tuple[list[Entry], list[str]]:
    """Return the run's entries, and notes on what was skipped.

    A shard reads only its own files here, unless `only` needs the names in all of them.
    """
    source, selection = config.source, config.selection
    paths, notes = candidates(source)
    has_files = bool(paths)
    if selection.only is None:
        paths = _shard_of(paths, selection)
    paths, more_notes = instances_among(paths, source, Reading(**config.reading))
    if not (paths or (has_files and selection.shards)):  # a shard may come away empty
        raise SettingError(f"{source} holds no instances; give a folder of instance files")
    by_path = {path: _read(path, config) for path in paths}
    if selection.only is not None:
        paths = [path for path in paths if fnmatchcase(by_path[path].name, selection.only)]
        if not paths:
            names = ", ".join(repr(entry.name) for entry in list(by_path.values())[:3])
            raise SettingError(f"only={selection.only} matches no name; the first are {names}")
        paths = _shard_of(paths, selection)
    entries = _with_unique_names([by_path[path] for path in paths])
    return _with_file_names(entries), notes + more_notes


def _shard_of(paths: list[Path], selection: Selection) -> list[Path]:
    """Deal the files out by size, there and back again, so that the shards are about as hard."""
    if selection.shards is None:
        return paths
    turns = [*range(selection.shards), *reversed(range(selection.shards))]
    own = {path for path, shard in zip(_by_size(paths), cycle(turns)) if shard == selection.shard}
    return [path for path in paths if path in own]


def _by_size(paths: list[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: (-_size(path), path.parts))


def _size(path: Path) -> int:
    files = path.iterdir() if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if file.is_file() and file.name[0] != ".")


def listing_hash(config: RunConfig) -> str:
    """Return a hash by which the shards of one set know each other, without reading all of it.

    It covers each file's place and size, and the two largest as they are read, with any series.
    """
    paths = _by_size(candidates(config.source)[0])
    listing = [(path.relative_to(config.source).parts, _size(path)) for path in paths]
    with warnings.catch_warnings(action="ignore"):
        sample = [_read(path, config).hash for path in paths[:2] if _size(path)]
    return digest(json.dumps([listing, sample]))


def _with_file_names(entries: list[Entry]) -> list[Entry]:
    spellings = Counter(_folded(entry.name) for entry in entries)
    return [
        replace(entry, file_name=_file_name(entry.name, spellings[_folded(entry.name)] > 1))
        for entry in entries
    ]


def _read(path: Path, config: RunConfig) -> Entry:
    source, objective, options = config.source, config.settings.objective, config.reading
    place = path.resolve().name if path == source else path.relative_to(source).as_posix()
    try:
        reading = Reading(config.capacity, **options)
        instance = read_for(objective, path, reading)
    except InstanceError as error:
        message = str(error).replace(os.fspath(path), place)  # results hold no absolute path
        for series in filter(None, map(options.get, SERIES)):
            message = message.replace(series, Path(series).name)
        return Entry(_printable(Path(place).stem), _printable(place), error=_printable(message))
    return Entry(instance.name, _printable(place), instance, instance_hash(instance, objective))


def _printable(text: str) -> str:
    """Spell out the bytes of a file name that is not Unicode."""
    return text.encode("utf-8", "backslashreplace").decode()


def _with_unique_names(entries: list[Entry]) -> list[Entry]:
    while len(uses := Counter(entry.name for entry in entries)) < len(entries):
        entries = [
            replace(entry, name=f"{entry.name} ({entry.place})") if uses[entry.name] > 1 else entry
            for entry in entries
        ]
    return entries


def _folded(name: str) -> str:
    """Return the name as the file systems of macOS and Windows compare it."""
    return unicodedata.normalize("NFC", name).casefold()


def _file_name(name: str, is_ambiguous: bool) -> str:
    if PLAIN_NAME.fullmatch(name) and len(name.encode()) <= MAX_NAME_BYTES and not is_ambiguous:
        return f"{name}.json"
    # No plain name holds a tilde, so these never collide with one.
    return re.sub(r"\W+", "_", name)[:40] + f"~{digest(name)}.json"
