"""The keys of one composed config, and the checks that refuse what Hydra would let pass."""

import re
from pathlib import Path
from typing import Any, Final
from urllib.parse import unquote

import yaml
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from cecsp.harness.config import bundled, groups
from cecsp.harness.overrides import FOLDER_KEYS, OPEN_KEYS, flatten, header_of, is_text
from cecsp.model.errors import SettingError
from cecsp.settings import CHOICES

_OCTAL_OR_CLOCK: Final = re.compile(r"-?(0\d|\d+:)")
RUN_DIR, SWEEP_DIR, SUBDIR = FOLDER_KEYS
OWN_FOLDER: Final = "${run_folder:}"
"""Hydra's folder for a job is that of its run, unless the user names another."""


def resolved_keys(config: DictConfig, in_sweep: bool, searches: dict[str, Any]) -> dict[str, Any]:
    """Return the keys, and any `subdir` and `search_name`. `searches` says what each name runs."""
    if config.hydra.job.chdir:
        raise SettingError("hydra.job.chdir would move every relative path; leave it off")
    overrides: Any = OmegaConf.to_container(config.hydra.overrides)
    given = {each.lstrip("+").partition("=")[0] for each in overrides["task"] + overrides["hydra"]}
    options = config.hydra.runtime.choices
    name = str(options["search"])
    if not isinstance(searches.get(name), str):
        raise SettingError(
            f"search/{name}.yaml must begin with '# @package _global_', and say what runs, "
            "such as 'search: mine.py:solve'"
        )
    for key in CHOICES.keys() & given:  # the command line wins over a preset's plain value
        config[key] = searches[name] if key == "search" else options[key]
    outer = HydraConfig.instance().cfg
    HydraConfig.instance().set_config(config)  # for ${hydra:...}
    try:
        keys = {str(key): _resolved(value) for key, value in config.items() if key != "hydra"}
        _check_names(keys, OmegaConf.to_yaml(config))
        keys |= _folders(config, given, in_sweep)
    finally:
        HydraConfig.instance().cfg = outer
    if isinstance(keys.get("where"), dict):
        keys["where"] = {header_of(str(name)): text for name, text in keys["where"].items()}
    if keys["search"] == searches[name] != unquote(name):
        keys["search_name"] = name
    return keys


def _resolved(value: Any) -> Any:
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


def _folders(config: DictConfig, given: set[str], in_sweep: bool) -> dict[str, Any]:
    """The command line wins over a preset, which may name a folder for each mode."""
    ours, unfit = (SWEEP_DIR, {RUN_DIR}) if in_sweep else (RUN_DIR, {SWEEP_DIR, SUBDIR})
    unresolved = dict(flatten(OmegaConf.to_container(config.hydra), "hydra."))
    changed = {key for key in FOLDER_KEYS if unresolved[key] not in ("???", OWN_FOLDER)}
    named = (changed & {ours}) | ({"out"} if config.out else set())
    if idle := unfit & (given if named else changed):
        kind = "a sweep" if in_sweep else "a single run"
        raise SettingError(f"{min(idle)} does not apply to {kind}; give {ours} or out")
    named = named & given or named
    if len(named) > 1:
        raise SettingError(f"out and {ours} both name the folder; give one")
    if empty := [key for key in changed if not unresolved[key]]:
        raise SettingError(f"{empty[0]} must name a folder")
    folders = {"out": OmegaConf.select(config, ours)} if ours in named else {}
    if in_sweep and SUBDIR in changed:
        folders["subdir"] = str(config.hydra.sweep.subdir)
    return folders


def _check_names(keys: dict[str, Any], unresolved: str) -> None:
    """Refuse a key that is not ours, unless another refers to it."""
    known = _known()
    for key, _ in flatten(keys):
        top = key.partition(".")[0]
        if key not in known and top not in OPEN_KEYS and f"${{{top}" not in unresolved:
            raise unknown_key(key)


def _known() -> list[str]:
    plain = [str(key) for key in OmegaConf.load(bundled("conf") / "config.yaml")]
    dask = [f"parallel.{key!s}" for key in OmegaConf.load(bundled("conf") / "parallel/dask.yaml")]
    return [key for key in (*groups(), *plain, *dask) if key not in ("defaults", "hydra")]


def unknown_key(key: str) -> SettingError:
    """Return the error for a key that the config lacks."""
    known = _known()
    if key in known and key.startswith("parallel."):
        return SettingError(f"{key} needs parallel=dask")
    if key in known:
        return SettingError("a config of your own must begin with 'defaults: [config, _self_]'")
    if key.startswith("hydra."):
        return SettingError(f"Hydra has no key {key!r} here; --cfg hydra lists its keys")
    if key.partition(".")[2] in known:
        return SettingError(f"the file that sets {key} must begin with '# @package _global_'")
    return SettingError(
        f"there is no key {key!r} (a group of yours needs a +); the keys are {', '.join(known)}"
    )


def check_scalars(loader: ConfigLoader, config: DictConfig, overrides: list[str]) -> None:
    """Refuse what YAML silently reads as something else in the user's files: 010, 17:30 or NO."""
    for source in config.hydra.runtime.config_sources:
        if source.schema == "file" and source.provider != "main":
            name = config.hydra.job.config_name
            for part in loader.compute_defaults_list(name, overrides, RunMode.RUN).defaults:
                path = Path(source.path, f"{str(part.config_path).removesuffix('.yaml')}.yaml")
                if path.is_file():
                    _check_file(path, f"{part.package}.".lstrip("."))


def _check_file(path: Path, prefix: str) -> None:
    as_typed = flatten(yaml.load(path.read_bytes(), yaml.BaseLoader) or {}, prefix)
    as_read = dict(flatten(OmegaConf.to_container(OmegaConf.load(path)), prefix))
    for key, text in as_typed:
        if key.startswith("where.") and key not in as_read and not key.endswith("<<"):
            raise SettingError(f"{path}: YAML changes the header of {key}; put it in quotes")
        value = as_read.get(key)
        is_changed = isinstance(value, int | float) and str(value).lower() != text.lower()
        if is_changed and (is_text(key) or (_OCTAL_OR_CLOCK.match(text) and "." in key)):
            raise SettingError(f"{path}: YAML reads {key}: {text} as {value}; put it in quotes")
