"""Finding the earlier runs whose decided rows a run with a longer limit may take over."""

from pathlib import Path
from typing import Any

from cecsp.harness import store
from cecsp.harness.config import RunConfig
from cecsp.harness.folder import changed_settings
from cecsp.harness.provenance import library_versions
from cecsp.model.errors import InstanceError, SettingError


def extended_runs(config: RunConfig, record: dict[str, Any]) -> dict[Path, dict[str, Any]]:
    """Return those in `extend` that differ only in a shorter limit, and their records.

    The folder may hold shards, or a whole sweep. If nothing in it fits, raise `SettingError`.
    """
    if config.extend is None:
        return {}
    try:
        records = {folder: store.read_record(folder) for folder in store.runs_in(config.extend)}
    except InstanceError as error:
        raise SettingError(f"extend: {error}") from None
    obstacles = {folder: _obstacles(config, record, old) for folder, old in records.items()}
    nearest = min(obstacles, key=lambda folder: len(obstacles[folder]))
    if obstacles[nearest]:
        raise SettingError(f"cannot extend {nearest}: it has {', '.join(obstacles[nearest])}")
    found = {folder: old for folder, old in records.items() if not obstacles[folder]}
    if config.folder.resolve() in map(Path.resolve, found):
        raise SettingError("this run and the one to extend have the same folder; give another out")
    return found


def _obstacles(config: RunConfig, record: dict[str, Any], old: dict[str, Any]) -> list[str]:
    stored, limit = store.config_of(old), config.settings.time_limit
    found = changed_settings(
        stored, config, also=("instances", "method", "params"), but=("time_limit",)
    )
    if stored.get("time_limit", limit) >= limit:
        found.append(f"time_limit={stored.get('time_limit')}, so give a longer one than that")
    has_our_libraries = library_versions().items() <= old.get("versions", {}).items()
    if old.get("code_hash") != record["code_hash"] or not has_our_libraries:
        found.append("other code or libraries of the solver")
    if not found and old.get("method_hash") != record.get("method_hash"):
        found.append("another source of the method")
    return found
