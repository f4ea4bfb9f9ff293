"""From Hydra overrides to the runs that they ask for.

Hydra composes the configs and expands the sweeps, but launches nothing. So a whole sweep is
validated before its first run, and Hydra writes no files of its own, which hold absolute paths.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Final

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cecsp.harness.config import RunConfig, bundled, groups, user_path
from cecsp.model.errors import SettingError

TEXT_KEYS: Final = ("instances", "out", "parallel.address")
"""Their values are taken as typed, although Hydra's grammar refuses many a path."""


def to_overrides(keys: Mapping[str, object]) -> list[str]:
    """Spell Python's keyword arguments as overrides. A list is a sweep.

    >>> to_overrides({"epsilon": [0.1, 1], "out": "a,b"})
    ['epsilon=0.1,1', "out='a,b'"]
    """

    def spell(key: str, value: object) -> str:
        if isinstance(value, list | tuple | range):
            return ",".join(spell(key, each) for each in value)
        if value is None:
            return "null"
        return _quoted(str(value)) if key in TEXT_KEYS else str(value)

    return [f"{key}={spell(key, value)}" for key, value in keys.items()]


def compose_runs(overrides: Sequence[str], *, multirun: bool | None = None) -> list[RunConfig]:
    """Return the runs. With `multirun` unset, only a preset makes a sweep."""
    composed = compose(overrides, sweep=bool(multirun))
    if multirun is False and len(composed) > 1:
        raise SettingError(f"this preset has {len(composed)} settings; call sweep() instead")
    configs = list(dict.fromkeys(RunConfig.from_keys(keys) for keys in composed))
    if multirun or (multirun is None and any(each.startswith("preset=") for each in overrides)):
        configs = [replace(each, out=each.out and each.out / each.name) for each in configs]
    if len({each.folder for each in configs}) < len(configs):
        raise SettingError(
            "two runs of this sweep would share a folder; sweep over test, epsilon, search, "
            "solver, instances, capacity, time_limit or seed"
        )
    return configs


def compose(overrides: Sequence[str], *, sweep: bool) -> list[dict[str, Any]]:
    """Return the resolved config of each combination of values."""
    given = dict(_choices(override, sweep) for override in overrides)
    _check_keys(given)
    try:
        with hydra.initialize_config_dir(str(bundled("conf")), version_base="1.3"):
            preset = _preset_choices(given["preset"][0]) if "preset" in given else {}
            configs = [
                hydra.compose("config", list(c)) for c in product(*(preset | given).values())
            ]
            return [OmegaConf.to_container(each, resolve=True) for each in configs]  # type: ignore[misc]
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        raise SettingError(str(error).strip().partition("\n")[0]) from None


def _preset_choices(override: str) -> dict[str, list[str]]:
    params = hydra.compose("config", [override], return_hydra_config=True).hydra.sweeper.params
    return dict(_choices(f"{key}={value}", sweep=True) for key, value in (params or {}).items())


def _choices(override: str, sweep: bool) -> tuple[str, list[str]]:
    """Return the override's key, and a plain override for each of its values."""
    key, equals, text = override.partition("=")
    if not equals:
        raise SettingError(f"{override!r} is not of the form KEY=VALUE, such as epsilon=0.1")
    if key in TEXT_KEYS and text != "null" and not text.startswith(("'", '"')):
        several = sweep and key == "instances" and not user_path(text).exists()
        return key, [f"{key}={_quoted(each)}" for each in (text.split(",") if several else [text])]
    try:
        parsed = OverridesParser.create().parse_override(override)
        if not parsed.is_sweep_override():
            return key, [override]
        choices = [f"{key}={value}" for value in parsed.sweep_string_iterator()]
    except HydraException:
        choices = []
    if not choices:
        raise SettingError(f"cannot read {override!r}; give a value, or with -m several: 1,2,3")
    if not sweep:
        raise SettingError(f"{override} lists several values; give one, or add -m for a sweep")
    return key, choices


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _check_keys(given: Mapping[str, list[str]]) -> None:
    """Name what is allowed, where Hydra would describe its search path or accept ``+typo=1``."""
    defaults = map(str, OmegaConf.load(bundled("conf") / "config.yaml"))
    options = groups()
    known = [key for key in (*options, *defaults) if key != "defaults"]
    for spelling, choices in given.items():
        key = spelling.lstrip("+")
        if key.isidentifier() and key not in known:
            raise SettingError(f"there is no key {key!r}; the keys are {', '.join(known)}")
        for value in (choice.partition("=")[2].strip("'\"") for choice in choices):
            if key in options and value not in options[key]:
                raise SettingError(f"{key} must be one of {', '.join(options[key])}, not {value!r}")
        if key == "preset" and len(choices) > 1:
            raise SettingError("give one preset at a time")
        if key.startswith("parallel.") and given.get("parallel") != ["parallel=dask"]:
            raise SettingError(f"{key} needs parallel=dask")
