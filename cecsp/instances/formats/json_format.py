"""The JSON format of instances."""

import json
import reprlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Final

from cecsp.model.errors import InstanceError
from cecsp.model.instance import (
    FORMAT,
    MAX_TASKS,
    NEWEST_FORMAT,
    NUMBER_FIELDS,
    SITE_FORMAT,
    Instance,
    Task,
)
from cecsp.model.values import as_python
from cecsp.parsing import fields
from cecsp.parsing.text import located, notice

KEYS: Final[fields.Spellings] = {
    "format": ("format",),
    "name": ("name",),
    "family": ("family",),
    "capacity": ("capacity", "b"),
    "tasks": ("tasks",),
}
_ADDED: Final[fields.Spellings] = {
    "origin": ("origin",),
    "timezone": ("timezone",),
    "base_load": ("baseload",),
    "prices": ("prices",),
}
_WEIGHT: Final[fields.Spellings] = {"weight": ("weight",)}
_NEWEST: Final = {
    "may_pause": ("every may_pause", "may pause", fields.resembles_may_pause),
    "penalties": ("all penalties", "pays them", fields.resembles_penalties),
}
"""The fields of format 3, each with two phrases for messages, and a test for its misspellings."""


def is_instance(data: Any) -> bool:
    """Tell whether a JSON value is meant as an instance, though it may be a broken one."""
    if not isinstance(data, dict):
        return False
    keys = set(map(fields.plain, data))
    return not keys.isdisjoint({"tasks", "capacity", "format", "baseload", "prices"})


def has_capacity(data: Mapping[str, Any]) -> bool:
    """Tell whether an instance's JSON states a capacity."""
    return pick(data, KEYS, ()).get("capacity") is not None


def require_format(version: object, newest: int) -> None:
    """Raise `InstanceError` unless this release reads that version of a format."""
    version = as_python(version)
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InstanceError(f"format is {reprlib.repr(version)}; give the number {newest}")
    if version > newest:
        raise InstanceError(
            f"format {reprlib.repr(version)} is newer than format {newest}, "
            "which this version reads; upgrade cecsp"
        )


def as_name(value: Any) -> Any:
    """Return a name that was written as an integer as text."""
    value = as_python(value)
    return str(value) if type(value) is int else value


def from_dict(
    data: Mapping[str, Any],
    capacity: float | None = None,
    name: str = "instance",
    default_capacity: float | None = None,
) -> Instance:
    """Build an instance from the JSON format.

    `name` and `default_capacity` are used if the data has none.
    """
    data = _as_mapping(data)
    if not isinstance(data, Mapping):
        raise InstanceError(f"found {reprlib.repr(data)}; give an object with capacity and tasks")
    require_format(data.get("format", FORMAT), NEWEST_FORMAT)  # first: a newer has other fields
    needs_capacity = capacity is None and default_capacity is None
    given = pick(data, KEYS, ("tasks", "capacity") if needs_capacity else ("tasks",))
    require_format(given.get("format", FORMAT), NEWEST_FORMAT)
    if capacity is None:
        capacity = default_capacity if given.get("capacity") is None else given["capacity"]
    entries = given["tasks"]
    entries = entries.to_dict("records") if hasattr(entries, "itertuples") else as_python(entries)
    if not isinstance(entries, list | tuple):
        raise InstanceError(f"tasks is {reprlib.repr(entries)}; give a list of tasks")
    if len(entries) > MAX_TASKS:
        raise InstanceError(f"there are {len(entries)} tasks; the limit is {MAX_TASKS}")
    instance = Instance(
        capacity,  # type: ignore[arg-type]
        [_task(entry, position) for position, entry in enumerate(entries, 1)],
        name if given.get("name") is None else as_name(given["name"]),
        given.get("family"),
    )
    entries, version = [*map(_as_mapping, entries)], given.get("format")
    instance = _with_additions(instance, data, entries, version)
    for field, (every, whom, _) in _NEWEST.items():
        if any(fields.plain(key) == fields.plain(field) for key in data):
            error = InstanceError(f"{field} is a field of a task; give it to each that {whom}")
            _ignore_unless(version == NEWEST_FORMAT, error, f"the instance's {field}")
        instance = _with_newest(instance, entries, version, field, every)
    return instance


def _with_additions(
    instance: Instance, data: Mapping[str, Any], entries: list[Any], version: Any
) -> Instance:
    """Add the fields of format 2. In a file that states no format, they may mean other things."""
    is_stated = version is not None and version >= SITE_FORMAT
    if is_stated:
        pick(data, _ADDED, ())  # refuses a misspelling
    names = {plain: field for field, (plain,) in _ADDED.items()}
    added = {
        names[fields.plain(key)]: value for key, value in data.items() if fields.plain(key) in names
    }
    weight_keys = [_weight_key(tuple(entry), is_stated) for entry in entries]
    has_weights = any(weight_keys)
    if not added and not has_weights:
        return instance
    if version is not None and not is_stated:
        ignored = ", ".join([*added, "weight"] if has_weights else added)
        notice(f'format 1 has no {ignored}, so that was ignored; to use it, write "format": 2')
        return instance
    # A faulty series is an error in any file. A faulty origin, zone or weight may be ignored.
    series = {field: added.pop(field) for field in ("base_load", "prices") if field in added}
    instance = replace(instance, **series)
    try:
        instance = replace(instance, **added)
    except InstanceError as error:
        _ignore_unless(is_stated, error, " and ".join(added))
    try:
        tasks = [
            replace(task, weight=entry[key]) if key and entry[key] is not None else task
            for task, entry, key in zip(instance.tasks, entries, weight_keys, strict=True)
        ]
        return replace(instance, tasks=tasks)
    except InstanceError as error:
        _ignore_unless(is_stated, error, "the weights")
    return instance


def _with_newest(
    instance: Instance, entries: list[Any], version: Any, field: str, every: str
) -> Instance:
    """Add a field of format 3, by the same rules as those of format 2."""
    is_stated = version == NEWEST_FORMAT
    try:
        pairs = zip(instance.tasks, entries, strict=True)
        tasks = [_with_field(task, entry, field) for task, entry in pairs]
    except InstanceError as error:
        _ignore_unless(is_stated, error, every)
        return instance
    if not any(getattr(task, field) for task in tasks):
        return instance
    if version is not None and not is_stated:
        notice(
            f"format {version:g} has no {field}, so that was ignored; "
            f'to use it, write "format": {NEWEST_FORMAT}'
        )
        return instance
    return replace(instance, tasks=tasks)


def _with_field(task: Task, entry: Mapping[str, Any], field: str) -> Task:
    try:
        key = _key_of(field, tuple(entry))
    except InstanceError as error:
        raise InstanceError(f"task {task.name!r}: {error}") from None
    if key is None or fields.is_missing(str(entry[key])):  # null, or a DataFrame's empty cell
        return task
    return replace(task, **{field: entry[key]})


@lru_cache(maxsize=32)
def _key_of(field: str, keys: tuple[str, ...]) -> str | None:
    if found := fields.find(keys, {field: (fields.plain(field),)}, "field"):
        return keys[found[field]]
    _, _, resembles = _NEWEST[field]
    if near := next(filter(resembles, keys), None):
        raise InstanceError(f"the field {field} is missing; is {near!r} a misspelling? Rename it")
    return None


def _ignore_unless(is_stated: bool, error: InstanceError, what: str) -> None:
    if is_stated:
        raise error
    notice(f"ignored {what}: {error}")


@lru_cache(maxsize=16)
def _weight_key(keys: tuple[str, ...], is_stated: bool) -> str | None:
    if is_stated:
        fields.match(keys, _WEIGHT, (), "field")  # refuses a misspelling
    return next((key for key in keys if fields.plain(key) == "weight"), None)


def _as_mapping(value: Any) -> Any:
    is_series = hasattr(value, "to_dict") and hasattr(value, "tolist")
    return value.to_dict() if is_series else value


def pick(data: Mapping[str, Any], keys: fields.Spellings, required: Collection[str]) -> Any:
    """Return the values of the known fields, under their proper names."""
    values = list(data.values())
    return {key: values[at] for key, at in fields.match([*data], keys, required, "field").items()}


@lru_cache(maxsize=16)  # the tasks of a file have the same keys, and matching them is slow
def _task_positions(keys: tuple[str, ...]) -> dict[str, int]:
    return fields.match(keys, fields.TASK, ("name", *NUMBER_FIELDS), "field")


def _task(entry: object, position: int) -> Task:
    entry = _as_mapping(entry)
    if not isinstance(entry, Mapping):
        raise InstanceError(f"task number {position} is {reprlib.repr(entry)}; give an object")
    name = as_name(entry.get("name"))
    is_named = isinstance(name, str) and name.strip()
    with located(f"task {name!r}" if is_named else f"task number {position}"):
        values = list(entry.values())
        given = {field: values[at] for field, at in _task_positions(tuple(entry)).items()}
        given["name"] = as_name(given["name"])
        stray = [key for key, value in entry.items() if key != "name" and fields.is_curve(value)]
        stray = [key for key in stray if not fields.resembles_penalties(key)]
        if stray and "efficiency" not in given:
            raise InstanceError(f"{stray[0]!r} holds points; name it efficiency, or remove it")
        if not is_named:
            return Task(**given)
    return Task(**given)  # its own errors give the name


def dumps(instance: Instance, has_capacity: bool = True) -> str:
    """Return the instance as JSON, one task a line."""
    data = instance.to_dict()
    if not has_capacity:
        del data["capacity"]
    tasks = ",\n".join(f"  {json.dumps(task, ensure_ascii=False)}" for task in data.pop("tasks"))
    head = json.dumps(data, ensure_ascii=False).removesuffix("}")
    return f'{head}, "tasks": [\n{tasks}\n]}}\n'
