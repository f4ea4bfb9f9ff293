"""From Hydra overrides to the runs that they ask for.

Hydra composes the configs and expands the sweeps, but launches nothing. So a whole sweep is
validated before its first run, and Hydra writes no files of its own, which hold absolute paths.
"""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any, Final

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from cecsp.harness import keys as known
from cecsp.harness.composing import composer
from cecsp.harness.config import DEFAULTS_KEY, RunConfig, user_path
from cecsp.harness.keys import PARAMS, RUN_DIR, SUBDIR, SWEEP_DIR
from cecsp.instances.tables.reading import SERIES, Reading
from cecsp.model.errors import SettingError
from cecsp.plugins.functions import Function
from cecsp.plugins.plugin import FUNCTION_KEYS, plugin_from_keys, share_out
from cecsp.settings import CHOICES

TEXT_KEYS: Final = ("instances", "out", "parallel.address", RUN_DIR, SWEEP_DIR, SUBDIR)
"""Their values are taken as typed, although Hydra's grammar refuses many a path."""
_TEXT_OPTIONS: Final = (*SERIES, "sheet", "timezone", "encoding", "command")
_QUOTED: Final = r"""(?s:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
_QUOTED_LIST: Final = re.compile(f"{_QUOTED}(,{_QUOTED})*")
_WHERE: Final = re.compile(rf"\+*where\.(?:({_QUOTED})|([^=]*))=(.*)", re.DOTALL)
"""Any header may follow ``where.``, which is more than Hydra's grammar allows in a key."""

Choices = dict[str, list[str]]
"""For each key, a plain override for each of its values."""


@dataclass(frozen=True)
class _Composed:
    keys: dict[str, Any]
    in_sweep: bool
    subdir: str | None
    search_name: str | None = None
    """The option of the group `search`, if it is a name for something else."""

    def to_run(self, config_dir: Path | None, functions: Mapping[str, Function]) -> RunConfig:
        plugin = plugin_from_keys(self.keys, self.search_name, config_dir, functions)
        run = RunConfig.from_keys(self.keys, plugin)
        if not self.in_sweep:
            return run
        return replace(run, out=(run.out or Path("results")) / (self.subdir or run.name))


def to_overrides(keys: Mapping[str, object]) -> list[str]:
    """Spell Python's keyword arguments as overrides. A list, array or series is a sweep.

    >>> to_overrides({"epsilon": [0.1, 1], "out": "a,b"})
    ['epsilon=0.1,1', "out='a,b'"]
    """
    return [
        f"{_spell_key(key)}={_spell(key, value)}"
        for key, value in known.flatten(keys)
        if not (isinstance(value, Mapping) and key in ("defaults", *known.BY_FIELD))
    ]


def reading_overrides(options: Mapping[str, Any]) -> list[str]:
    """Spell the keywords of `load` as overrides. No text is a sweep or an interpolation.

    >>> reading_overrides({"capacity": "7,5kW", "defaults": {"Min usage": 1}})
    ["capacity='7,5kW'", 'defaults.min_usage=1']
    """
    overrides = []
    for key, value in known.flatten(asdict(Reading(**options))):
        if value is not None and value is not False and value != {}:
            text = _quoted(_literal(value)) if isinstance(value, str) else value
            overrides.append(f"{_spell_key(key)}={text}")
    return overrides


def _is_text(key: str) -> bool:
    return key in (*TEXT_KEYS, *_TEXT_OPTIONS) or _names_a_header(key)


def _names_a_header(key: str) -> bool:
    return key.startswith(("columns.", "where."))


def _spell_key(key: str) -> str:
    return f"where.{_quoted(key.removeprefix('where.'))}" if key.startswith("where.") else key


def _spell(key: str, value: Any) -> str:
    dimensions = getattr(value, "ndim", None)
    if dimensions and dimensions > 1:
        raise SettingError(f"{key} must be a value or a list, not a table")
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and dimensions != 0:
        # Iterating a series would widen float32's 0.1 to 0.10000000149.
        values = list(value.to_numpy() if hasattr(value, "to_numpy") else value)
        if not values:
            raise SettingError(f"{key} lists no values")
        return ",".join(_spell(key, each) for each in values)
    if value is None:
        return "null"
    text = os.fsdecode(value) if isinstance(value, os.PathLike | bytes) else str(value)
    if key.startswith("params.") and not isinstance(value, Real) and not hasattr(value, "dtype"):
        if not isinstance(value, str | os.PathLike):
            raise SettingError(f"{key} must be a number, a text or a truth value, not {text}")
        return _quoted(_literal(text))
    if key == "command" or _names_a_header(key):
        return _quoted(_literal(text))
    is_function = key in FUNCTION_KEYS and ":" in text
    return _quoted(text) if _is_text(key) or is_function else text


def compose_runs(
    overrides: Sequence[str],
    *,
    multirun: bool | None = None,
    config_dir: Path | None = None,
    functions: Mapping[str, Function] | None = None,
) -> list[RunConfig]:
    """Return the runs. With `multirun` unset, only the sweeper's params make a sweep.

    `functions` are objects that the overrides refer to by name.
    """
    composed = _compose(overrides, multirun, config_dir)
    share_out([each.keys for each in composed])
    runs = list(dict.fromkeys(each.to_run(config_dir, functions or {}) for each in composed))
    if len({each.folder for each in runs}) < len(runs):
        raise SettingError(
            "two runs of this sweep would share a folder; sweep over test, epsilon, search, "
            f"solver, instances, capacity, time_limit, gap or seed, "
            f"or let {SUBDIR} tell them apart"
        )
    if any(each.cluster and each.n_jobs != -1 for each in runs):
        logging.getLogger("cecsp").warning("n_jobs does not apply: Dask's threads are the workers")
    return runs


def compose(
    overrides: Sequence[str], *, sweep: bool, config_dir: Path | None = None
) -> list[dict[str, Any]]:
    """Return the resolved config of each combination of values."""
    return [each.keys for each in _compose(overrides, sweep or None, config_dir)]


def _compose(
    overrides: Sequence[str], multirun: bool | None, config_dir: Path | None
) -> list[_Composed]:
    allowed = known.options(config_dir)
    if "hydra.mode=MULTIRUN" in overrides and multirun is not False:
        overrides, multirun = [each for each in overrides if each != "hydra.mode=MULTIRUN"], True
    with composer(config_dir) as load:
        given, params = _read(overrides, bool(multirun))
        known.check_given(given, allowed)
        if given.get("preset") == ["preset=null"]:
            del given["preset"]
        plain = load([])
        preset = load([given[key][0] for key in ("preset", PARAMS) if key in given])
        params = dict(_preset_choices(preset)) | params
        known.check_given(params, allowed)
        if "preset" in params:
            raise SettingError(f"{PARAMS} cannot choose a preset")
        if multirun is None:
            multirun = bool(params) or "MULTIRUN" in str(preset.hydra.mode)
        if str(preset.search) in set(allowed["search"]) - {"command", *CHOICES["search"]}:
            params.setdefault("search", [f"search={preset.search}"])  # a name needs its file
        combinations = list(product(*(params | given).values()))
        if not multirun and len(combinations) > 1:
            raise SettingError(f"this has {len(combinations)} settings; call sweep() instead")
        composed = []
        for number, combination in enumerate(combinations):
            config = load(_for_hydra(combination))
            changed = known.changed_hydra_keys(config, plain)
            for key in CHOICES.keys() & (params | given).keys():
                config[key] = config.hydra.runtime.choices[key]  # over a preset's plain value
            name = _settle_search(config, combination, config_dir)
            _settle_where(config, combination)
            config.hydra.job.num = config.hydra.job.id = number
            OmegaConf.copy_cache(preset, config)  # one ${now:...} for the whole sweep
            resolved = _resolve(config, changed, set(given), multirun)
            composed.append(replace(resolved, search_name=name))
            OmegaConf.copy_cache(config, preset)
        return composed


def _for_hydra(combination: Sequence[str]) -> list[str]:
    # With ++, our check refuses parallel.address without Dask, in plainer words than Hydra.
    kept = [
        each for each in combination if not (known.names_a_function(each) or _WHERE.match(each))
    ]
    return [f"++{each}" if each.startswith("parallel.") else each for each in kept]


def _settle_search(
    config: DictConfig, combination: Sequence[str], config_dir: Path | None
) -> str | None:
    """Set `search` to what really runs. Return the option, if that is only a name for it."""
    for override in filter(known.names_a_function, combination):
        config.search = _literal(override.removeprefix("search="))
        return None
    option: str = config.hydra.runtime.choices["search"]
    meaning = known.named_search(option, config_dir)
    if config.search == option:
        config.search = meaning
    return option if config.search == meaning != option else None


def _settle_where(config: DictConfig, combination: Sequence[str]) -> None:
    """Apply the overrides ``where.HEADER=TEXT``, which Hydra was not given."""
    for found in filter(None, map(_WHERE.match, combination)):
        condition = {_parsed(found[1]): _parsed(found[3])}
        OmegaConf.update(config, "where", condition, force_add=True)


def _resolve(config: DictConfig, changed: set[str], given: set[str], in_sweep: bool) -> _Composed:
    """Settle the folder. The command line wins over a preset, which may name one for each mode."""
    ours, unfit = (SWEEP_DIR, {RUN_DIR}) if in_sweep else (RUN_DIR, {SWEEP_DIR, SUBDIR})
    changed = changed | (given & set(known.HYDRA_KEYS))
    named = (changed & {ours}) | ({"out"} if config.get("out") else set())
    if idle := unfit & (given if named else changed):
        kind = "a sweep" if in_sweep else "a single run"
        raise SettingError(f"{min(idle)} does not apply to {kind}; give {ours} or out")
    named = named & given or named
    if len(named) > 1:
        raise SettingError(f"out and {ours} both name the folder; give one")
    for key in sorted(changed & {ours, SUBDIR}):
        if OmegaConf.select(config, key) in ("", None):
            raise SettingError(f"{key} must name a folder")
    subdir = str(config.hydra.sweep.subdir) if in_sweep and SUBDIR in changed else None
    keys = {
        str(key): OmegaConf.to_container(v, resolve=True) if OmegaConf.is_config(v) else v
        for key, v in config.items()
        if key != "hydra"
    }
    if ours in named:
        keys["out"] = OmegaConf.select(config, ours)
    known.check_composed(keys)
    return _Composed(keys, in_sweep, subdir)


def _read(overrides: Sequence[str], sweep: bool) -> tuple[Choices, Choices]:
    """Return the plain overrides, and those that are given as params of the sweeper."""
    given, params = [], []
    for override in overrides:
        if override.lstrip("+").startswith(f"{PARAMS}."):
            key, equals, text = override.lstrip("+").removeprefix(f"{PARAMS}.").partition("=")
            values = text if _is_text(key) else text.strip("'\"")
            params.append(_choices(key + equals + values, sweep=True))
        elif override.lstrip("+").startswith(f"{PARAMS}={{"):  # Hydra crashes on merging a dict
            pairs: Any = OverridesParser.create().parse_override(override).value()
            if not isinstance(pairs, dict):
                raise SettingError(f"give one {PARAMS} at a time")
            params += [_choices(f"{key}={value}", sweep=True) for key, value in pairs.items()]
        else:
            given.append(_choices(override, sweep))
    return dict(given), dict(params)


def _preset_choices(preset: DictConfig) -> Iterator[tuple[str, list[str]]]:
    for key, value in (preset.hydra.sweeper.get("params") or {}).items():
        yield _choices(f"{key}={value}", sweep=True)


def _choices(override: str, sweep: bool) -> tuple[str, list[str]]:
    """Return the override's key, and a plain override for each of its values."""
    if found := _WHERE.match(override):
        header = _parsed(found[1]) if found[1] else found[2].strip()
        return f"where.{header}", _where_choices(header, found[3], sweep)
    spelling, equals, text = override.partition("=")
    key = re.sub(r"^defaults(?=\.|$)", DEFAULTS_KEY, spelling.lstrip("+"))
    if equals and known.is_by_field(key):  # the config lists no fields, so each is a new key
        spelling, override = f"++{key}", f"++{key}={text}"
    if not equals:
        raise SettingError(f"{override!r} is not of the form KEY=VALUE, such as epsilon=0.1")
    if key in FUNCTION_KEYS and ":" in text:
        return key, _function_choices(key, text, sweep)
    if key == "command" and text != "null" and not _QUOTED_LIST.fullmatch(text):
        return key, [f"++{key}={_quoted(_literal(text))}"]  # its quotes are the command's own
    if _is_text(key) and text != "null" and not text.startswith(("'", '"')):
        several = sweep and key in ("instances", *SERIES) and not user_path(text).exists()
        return key, [
            f"++{key}={_quoted(each)}" for each in (text.split(",") if several else [text])
        ]
    try:
        parsed = OverridesParser.create().parse_override(override)
        if not parsed.is_sweep_override():
            return key, [override]
        choices = [f"{spelling}={value}" for value in parsed.sweep_string_iterator()]
    except HydraException:
        choices = []
    if not choices:
        raise SettingError(f"cannot read {override!r}; give a value, or with -m several: 1,2,3")
    if not sweep:
        raise SettingError(f"{override} lists several values; give one, or add -m or call sweep()")
    return key, choices


def _where_choices(header: str, text: str, sweep: bool) -> list[str]:
    """A text without quotes is taken as typed, but for the commas of a sweep."""
    if _QUOTED_LIST.fullmatch(text):
        values = re.findall(_QUOTED, text)
    else:
        typed = text.split(",") if sweep else [text]
        values = [each if each == "null" else _quoted(_literal(each)) for each in typed]
    if len(values) > 1 and not sweep:
        raise SettingError(
            f"where.{header}={text} lists several values; give one, or add -m or call sweep()"
        )
    return [f"where.{_quoted(header)}={value}" for value in values]


def _function_choices(key: str, text: str, sweep: bool) -> list[str]:
    """Hydra's grammar refuses many a path, so one without quotes is taken as typed."""
    values = re.findall(r"""'((?:\\.|[^'])*)'|"([^"]*)"|([^,]+)""", text)
    names = [single.replace("\\'", "'") or double or bare for single, double, bare in values]
    if len(names) > 1 and not sweep:
        raise SettingError(
            f"{key}={text} lists several values; give one, or add -m or call sweep()"
        )
    if key == "search":
        return [f"search={name}" for name in names]
    return [f"{key}={name if name == 'null' else _quoted(name)}" for name in names]


def _literal(text: str) -> str:
    """Keep Hydra from taking a ``${...}`` for one of its keys."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)  # backslashes before it are escapes too


def _parsed(value: str) -> Any:
    return OverridesParser.create().parse_override(f"key={value}").value()


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
