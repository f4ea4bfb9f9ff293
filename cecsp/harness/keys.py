"""Which keys a run takes. Every other is refused by name, where Hydra would let it pass."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Final

from omegaconf import DictConfig, OmegaConf

from cecsp.harness.config import DEFAULTS_KEY, bundled, groups
from cecsp.model.errors import SettingError

RUN_DIR: Final = "hydra.run.dir"
SWEEP_DIR: Final = "hydra.sweep.dir"
SUBDIR: Final = "hydra.sweep.subdir"
PARAMS: Final = "hydra.sweeper.params"
HYDRA_KEYS: Final = (RUN_DIR, SWEEP_DIR, SUBDIR, PARAMS)
BY_FIELD: Final = ("columns", DEFAULTS_KEY, "where", "params")
"""Below these stand names that the config does not list. `Reading` or the plugin checks them."""
_DERIVED: Final = ("hydra.runtime.", "hydra.overrides.", "hydra.job.override_dirname")


def options(config_dir: Path | None) -> dict[str, list[str]]:
    """Return each config group with its options, the user's presets and searches among them."""
    found = groups()
    if not config_dir or config_dir.resolve() == bundled("conf"):
        return found
    own = {
        group: sorted(path.stem for path in (config_dir / group).glob("*.yaml"))
        for group in ("preset", "search")
    }
    if not any(own.values()):
        raise SettingError(
            f"the config folder {config_dir} has no file preset/NAME.yaml or search/NAME.yaml"
        )
    for group, names in own.items():
        if taken := sorted(set(names) & set(found[group])):
            raise SettingError(
                f"the {group} {taken[0]!r} is built in; rename yours in {config_dir}"
            )
        found[group] += names
    return found


def named_search(name: str, config_dir: Path | None) -> Any:
    """Return what the file of this option sets `search` to."""
    for folder in filter(None, (bundled("conf"), config_dir)):
        path = folder / "search" / f"{name}.yaml"
        if not path.is_file():
            continue
        config = OmegaConf.load(path)
        if "@package _global_" not in path.read_text("utf-8"):
            raise SettingError(f"the first line of {path} must be '# @package _global_'")
        if not isinstance(config, DictConfig) or not isinstance(config.get("search"), str):
            raise SettingError(f"{path} must say what runs, such as 'search: mine.py:solve'")
        return config.search
    return name


def names_a_function(override: str) -> bool:
    """Tell whether this is ``search=MODULE:FUNCTION``, which is no option of Hydra's group."""
    return override.startswith("search=") and ":" in override


def check_given(given: Mapping[str, list[str]], allowed: Mapping[str, list[str]]) -> None:
    """Check the overrides of each key, before Hydra describes its search path or adds a typo."""
    known = _known()
    for key, choices in given.items():
        if key not in known and key not in HYDRA_KEYS and not is_by_field(key):
            raise _unknown(key, known)
        for choice in choices if key in allowed else ():
            value = choice.partition("=")[2].strip("'\"")
            if (
                value in allowed[key]
                or (key, value) == ("preset", "null")
                or names_a_function(choice)
            ):
                continue
            listed = ", ".join(allowed[key])
            hint = "; or give MODULE:FUNCTION or FILE.py:FUNCTION" if key == "search" else ""
            raise SettingError(f"{key} must be one of {listed}, not {value!r}{hint}")
        if (key == "preset" or key in HYDRA_KEYS) and len(choices) > 1:
            raise SettingError(f"give one {key} at a time")


def check_composed(keys: Mapping[str, Any]) -> None:
    """Check a composed config, to which a preset may have added anything."""
    if "preset" in keys:
        raise SettingError("a preset's first line must be '# @package _global_'")
    known, flat = _known(), dict(flatten(keys))
    if "parallel" in flat:
        raise SettingError("a preset chooses parallel under defaults: '- override /parallel: dask'")
    for key in flat:
        if key not in known and not is_by_field(key):
            raise _unknown(key, known)
    backend = flat.get("parallel.backend")
    if backend not in groups()["parallel"]:
        raise SettingError(f"parallel.backend must be dask or local, not {backend!r}")
    for key in ("parallel.address", "parallel.patience"):
        if key in flat and backend != "dask":
            raise SettingError(f"{key} needs parallel=dask")


def changed_hydra_keys(config: DictConfig, plain: DictConfig) -> set[str]:
    """Return those of `HYDRA_KEYS` that the config sets, and refuse any other of Hydra's."""
    for group, choice in config.hydra.runtime.choices.items():
        if group.startswith("hydra/") and choice != plain.hydra.runtime.choices.get(group):
            raise _unknown(group, [])
    new, old = (dict(flatten(OmegaConf.to_container(c.hydra), "hydra.")) for c in (config, plain))
    changed = {key for key in new if new[key] != old.get(key) and not key.startswith(_DERIVED)}
    for key in sorted(changed):
        if not key.startswith(HYDRA_KEYS) and not str(new[key]).endswith("RunMode.MULTIRUN"):
            raise _unknown(key, [])
    return changed & set(HYDRA_KEYS)


def is_by_field(key: str) -> bool:
    """Tell whether the key is one of `BY_FIELD`, or stands below one."""
    return key.partition(".")[0] in BY_FIELD


def flatten(keys: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the values of nested mappings under dotted keys."""
    for key, value in keys.items():
        if isinstance(value, Mapping) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _known() -> list[str]:
    plain = [str(key) for key in OmegaConf.load(bundled("conf") / "config.yaml")]
    dask = [f"parallel.{key!s}" for key in OmegaConf.load(bundled("conf") / "parallel/dask.yaml")]
    return [key for key in (*groups(), *plain, *dask) if key != "defaults"]


def _unknown(key: str, known: list[str]) -> SettingError:
    if not key.startswith(("hydra.", "hydra/")):
        return SettingError(f"there is no key {key!r}; the keys are {', '.join(known)}")
    hint = "; for parallel runs, use n_jobs or parallel=dask" if "launcher" in key else ""
    return SettingError(
        f"{key} would have no effect; of Hydra's own keys, a run takes "
        f"{', '.join(HYDRA_KEYS)} and hydra.mode=MULTIRUN{hint}"
    )
