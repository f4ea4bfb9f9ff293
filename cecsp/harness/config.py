"""The configuration of one run, validated before any work starts."""

import json
import os
import re
import sys
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Final

from cecsp.exports import SERIES, Reading, file_of
from cecsp.harness.provenance import PACKAGE, digest
from cecsp.model.errors import InstanceError, SettingError
from cecsp.model.tolerances import OPTIMAL
from cecsp.parsing import units
from cecsp.parsing.numbers import NumberReader
from cecsp.plugins.plugin import COLUMNS as PLUGIN_COLUMNS
from cecsp.plugins.plugin import Plugin
from cecsp.settings import CHOICES, Settings

INSTANCE_SETS: Final = ("benchmark", "challenge", "general", "shapes", "smoke")
READING_KEYS: Final = tuple(each.name for each in fields(Reading) if each.name != "capacity")
DEFAULTS_KEY: Final = "field_defaults"
"""The config's name for the option `defaults`, which in a YAML file is Hydra's own."""


def bundled(name: str) -> Path:
    """Return ``conf`` or ``data``: inside the package in a wheel, beside it in a checkout."""
    return PACKAGE / name if (PACKAGE / name).is_dir() else PACKAGE.parent / name


def groups() -> dict[str, list[str]]:
    """Return each config group with its options."""
    folders = sorted({path.parent for path in bundled("conf").glob("*/*.yaml")})
    found = {group.name: {path.stem for path in group.glob("*.yaml")} for group in folders}
    return {name: sorted({*options, *CHOICES.get(name, ())}) for name, options in found.items()}


def user_path(text: str) -> Path:
    """Expand a leading ``~`` as a shell would: one that names no user stays as it is."""
    return Path(os.path.expanduser(text))  # noqa: PTH111 - pathlib would raise


@dataclass(frozen=True, slots=True)
class Cluster:
    """A Dask scheduler, and the seconds for which to bear its silence."""

    address: str
    patience: float


@dataclass(frozen=True, slots=True)
class Selection:
    """Which of the instances a run takes: one shard of those whose names match `only`."""

    only: str | None = None
    shards: int | None = None
    shard: int | None = None

    def __post_init__(self) -> None:
        if self.shards is None and self.shard is None:
            return
        if type(self.shards) is not int or self.shards < 1:
            raise SettingError(f"shards must be a count, as in shards=8 shard=0, not {self.shards}")
        if type(self.shard) is not int or not 0 <= self.shard < self.shards:
            raise SettingError(
                f"shard must be from 0 to {self.shards - 1}, not {self.shard}; "
                f"for all, give -m 'shard=range(0,{self.shards})'"
            )


@dataclass(frozen=True, slots=True)
class RunConfig:
    """What to solve, how, and where to keep it. ``conf/config.yaml`` explains the fields."""

    settings: Settings
    instances: str
    capacity: float | str | None
    memory_limit: float
    n_jobs: int
    out: Path | None
    fresh: bool
    cluster: Cluster | None
    reading: dict[str, Any] = field(default_factory=dict, hash=False)
    proofs: bool = False
    plugin: Plugin | None = None
    selection: Selection = Selection()
    extend: Path | None = None

    @classmethod
    def from_keys(cls, keys: dict[str, Any], plugin: Plugin | None = None) -> "RunConfig":
        """Validate a composed Hydra config, whose plugin has been read."""
        keys = {"objective": "none", "gap": OPTIMAL, **keys}
        if plugin and not plugin.is_our_search:  # the settings only carry its limits and objective
            keys["search"] = "guided"
        settings = Settings(**{each.name: keys.get(each.name) for each in fields(Settings)})  # type: ignore[arg-type]
        n_jobs, out, only, extend = map(keys.get, ("n_jobs", "out", "only", "extend"))
        if type(n_jobs) is not int or n_jobs == 0:
            raise SettingError(f"n_jobs must be a count, or -1 for all cores, not {n_jobs!r}")
        config = cls(
            settings,
            instances=str(keys.get("instances") or ""),
            capacity=_capacity(keys.get("capacity")),
            memory_limit=_positive(keys, "memory_limit"),
            n_jobs=n_jobs,
            out=user_path(str(out)) if out else None,
            fresh=_switch(keys, "fresh"),
            cluster=_cluster(keys.get("parallel") or {}),
            reading=_reading(keys),
            proofs=_switch(keys, "proofs"),
            plugin=plugin,
            selection=Selection(
                None if only is None else str(only), keys.get("shards"), keys.get("shard")
            ),
            extend=None if extend is None else user_path(str(extend)),
        )
        if not (config.instances and config.source.exists()):
            raise SettingError(
                f"instances must be {', '.join(INSTANCE_SETS)}, or the path of a file or folder, "
                f"and {config.instances!r} does not exist"
            )
        return config

    @property
    def source(self) -> Path:
        """The file or folder of instances."""
        if self.instances in INSTANCE_SETS:
            return bundled("data") / self.instances
        return user_path(self.instances)

    @property
    def name(self) -> str:
        """A folder name that no other setting has."""
        label = self.instances
        if label not in INSTANCE_SETS:
            path = self.source.resolve()
            here = Path.cwd().resolve()
            place = path.relative_to(here) if path.is_relative_to(here) else path
            label = re.sub(r"\W+", "_", path.stem)[:40] + "_" + digest(os.fspath(place), 6)
        if only := self.selection.only:
            label += (
                f"-only_{re.sub(r'[^A-Za-z0-9]+', '_', only)[:20].strip('_')}_{digest(only, 6)}"
            )
        if isinstance(self.capacity, str):
            label += f"-capacity{self.capacity}"
        elif self.capacity is not None:
            label += f"-capacity{_number(self.capacity)}"
        if self.reading:
            label += f"-read{digest(json.dumps(self.reading), 6)}"
        each = self.settings
        if each.objective != "none":
            label += f"-{each.objective}"
        if each.gap != OPTIMAL:
            label += f"-gap{_number(each.gap)}"
        label += f"-{self._search_name()}"
        if self.is_ours:
            label += f"-{each.test}-eps{_number(each.epsilon)}-{each.solver}"
        label += f"-{_number(each.time_limit)}s-seed{each.seed}"
        if self.selection.shards:
            label += f"-shard{self.selection.shard}of{self.selection.shards}"
        return label

    def _search_name(self) -> str:
        """A plugin gets its words, as far as a file's name allows, and a hash of them all."""
        if not self.plugin:
            return self.settings.search
        columns = self.plugin.columns()
        words = [columns[key] for key in ("search", "params", "extra_test", "branching")]
        readable = re.sub(r"[^A-Za-z0-9.-]+", "_", " ".join(words).replace(".py:", ":")).strip("_")
        return f"{readable[:60]}_{digest(self.plugin.identity, 6)}"

    @property
    def folder(self) -> Path:
        """The run's folder."""
        return self.out or Path("results") / self.name

    @property
    def is_ours(self) -> bool:
        """Whether one of our own searches runs."""
        return not self.plugin or self.plugin.is_our_search

    def plugin_columns(self) -> dict[str, str]:
        """Return what the rows and the record say of the plugin."""
        return self.plugin.columns() if self.plugin else dict.fromkeys(PLUGIN_COLUMNS, "")

    def to_record(self) -> dict[str, Any]:
        """Return the resolved config, without the paths and hosts that would identify someone."""
        return {
            **asdict(self.settings),
            **self.plugin_columns(),
            "instances": self.source.resolve().name,
            "capacity": self.capacity,
            "memory_limit": self.memory_limit,
            "n_jobs": self.n_jobs,
            "proofs": self.proofs,
            "parallel": "dask" if self.cluster else "local",
            **{key: value for key, value in asdict(self.selection).items() if value is not None},
            **self.reading,
            **{key: Path(self.reading[key]).name for key in SERIES if key in self.reading},
        }


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


def _switch(keys: dict[str, Any], key: str) -> bool:
    if not isinstance(value := keys.get(key, False), bool):
        raise SettingError(f"{key} must be true or false, not {value!r}")
    return value


def _is_positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value <= sys.float_info.max


def _positive(keys: dict[str, Any], key: str) -> float:
    value: Any = keys.get(key)
    if not _is_positive(value):
        raise SettingError(f"{key} must be a finite number above 0, not {value!r}")
    return float(value)


def _capacity(given: Any) -> float | str | None:
    """Return a number, or with a unit a text. Each has one spelling, and so one folder.

    >>> _capacity(150), _capacity("150.0 kw")
    (150.0, '150kW')
    """
    if given is None:
        return None
    amount, unit = units.split(given)
    if isinstance(amount, str):
        with suppress(InstanceError):
            amount = NumberReader([amount]).read(amount, "capacity")
    if not _is_positive(amount) or (unit and unit not in units.POWER):
        raise SettingError(
            f"capacity must be a finite number above 0, such as 150, 1.5 or 150kW, not {given!r}"
        )
    return _number(float(amount)) + unit if unit else float(amount)


def _reading(keys: dict[str, Any]) -> dict[str, Any]:
    """Return the options of `load` that were set. Older runs have none, and so still match."""
    given: dict[str, Any] = {
        key: keys.get(DEFAULTS_KEY if key == "defaults" else key) for key in READING_KEYS
    }
    given = {key: value for key, value in given.items() if value not in (None, False, {})}
    for key in given.keys() & SERIES:
        given[key] = os.fspath(user_path(str(given[key])))
        if not file_of(given[key])[0].is_file():
            raise SettingError(f"{key} must be the path of a table, and {given[key]!r} is none")
    try:
        reading = Reading(**given)
    except InstanceError as error:
        raise SettingError(str(error)) from None
    pairs = {"columns": reading.columns, "defaults": reading.defaults, "where": reading.where}
    given |= {key: dict(sorted(value.items())) for key, value in pairs.items() if key in given}
    return {key: value for key, value in given.items() if value != {}}


def _cluster(keys: Any) -> Cluster | None:
    if keys in ({}, {"backend": "local"}):
        return None
    if not isinstance(keys, dict) or keys.get("backend") != "dask":
        raise SettingError(
            f"parallel: {keys} needs parallel=dask, or in a preset '- override /parallel: dask' "
            "under defaults"
        )
    if not keys.get("address"):
        raise SettingError(
            "parallel=dask needs the scheduler's address, "
            "such as parallel.address=tcp://127.0.0.1:8786"
        )
    return Cluster(str(keys["address"]), _positive(keys, "patience"))
