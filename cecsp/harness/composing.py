"""From overrides to all the runs that they ask for, so that each is checked before any starts.

Hydra composes the configs and expands the sweep. Its loader is set up here, since
`hydra.initialize` fails inside a Hydra application and takes no second folder.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from threading import RLock
from typing import Any, Final

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from hydra.version import VersionBase, setbase
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from cecsp.harness.config import RunConfig, bundled, groups
from cecsp.harness.keys import SUBDIR, check_scalars, resolved_keys, unknown_key
from cecsp.harness.overrides import OPEN_KEYS, SWEPT_PARAMS, plain_overrides, swept_overrides
from cecsp.model.errors import SettingError
from cecsp.plugins.functions import Function
from cecsp.plugins.plugin import plugin_from_keys, share_out
from cecsp.settings import CHOICES

_LOCK: Final = RLock()
_HINTS: Final = {
    "search": "; or give MODULE:FUNCTION or FILE.py:FUNCTION",
    "hydra/launcher": "; install its plugin, as in: pip install hydra-submitit-launcher",
    "hydra/sweeper": "; install its plugin, as in: pip install hydra-optuna-sweeper",
}


@dataclass(frozen=True)
class RunPlan:
    """The plain overrides of a command, and the keys of each of its jobs.

    A sweeper plugin chooses its jobs as it goes, so there the first and last values stand for all.
    """

    overrides: list[str]
    jobs: list[dict[str, Any]]
    in_sweep: bool
    plugins: set[str]
    """Which of "launcher" and "sweeper" are not Hydra's basic ones."""
    searches: dict[str, Any]
    """What each option of `search` runs."""
    config_dir: Path | None
    config_name: str
    functions: Mapping[str, Function] = field(default_factory=dict)
    """Objects that the keys refer to by name."""

    @cached_property
    def runs(self) -> list[RunConfig]:
        """Each job's run. Jobs that differ in a key which neither takes have the same."""
        jobs = [dict(keys) for keys in self.jobs]
        share_out(jobs)
        runs = [self.run_of(keys) for keys in jobs]
        if len({each.folder for each in runs}) < len(set(runs)):
            raise SettingError(
                "two runs of this sweep would share a folder; sweep over test, epsilon, search, "
                "solver, instances, capacity, time_limit, gap, seed or shard, "
                f"or let {SUBDIR} tell them apart"
            )
        return runs

    def run_of(self, keys: dict[str, Any]) -> RunConfig:
        """Validate one job's keys."""
        plugin = plugin_from_keys(keys, keys.get("search_name"), self.config_dir, self.functions)
        run = RunConfig.from_keys(keys, plugin)
        if not self.in_sweep:
            return run
        return replace(run, out=(run.out or Path("results")) / keys.get("subdir", run.name))


def compose_runs(
    overrides: Sequence[str],
    *,
    multirun: bool | None = None,
    config_dir: Path | None = None,
    functions: Mapping[str, Function] | None = None,
) -> list[RunConfig]:
    """Return the runs, for a caller that does them itself."""
    with config_loader(config_dir) as loader, plain_errors():
        plan = make_plan(loader, overrides, multirun, config_dir)
    if plan.plugins:
        raise SettingError("only the command `cecsp run` takes a launcher or sweeper of Hydra's")
    return list(dict.fromkeys(replace(plan, functions=functions or {}).runs))


@contextmanager
def config_loader(config_dir: Path | None) -> Iterator[ConfigLoaderImpl]:
    """Set the globals that Hydra reads, and afterwards put back those of the caller."""
    with _LOCK:
        Plugins.instance()  # fills the store with Hydra's own configs
        store, version = ConfigStore.instance(), VersionBase.instance()
        outer = store.repo, version.version_base, dict(BaseContainer._resolvers)
        try:
            # An application's schema named "config" would be taken for ours.
            store.repo = {k: v for k, v in store.repo.items() if k.startswith(("hydra", "_"))}
            _store_configs_without_a_file(store)
            setbase("1.3")
            setup_globals()
            path = create_config_search_path(f"file://{bundled('conf')}")
            if config_dir and config_dir.resolve() != bundled("conf"):
                _check_config_dir(config_dir)
                path.prepend("command-line", f"file://{config_dir.resolve()}", anchor="schema")
            yield ConfigLoaderImpl(path)
        finally:
            store.repo, version.version_base, BaseContainer._resolvers = outer


def _store_configs_without_a_file(store: ConfigStore) -> None:
    dicts = OmegaConf.create({key: {} for key in OPEN_KEYS})
    for key in OPEN_KEYS:  # these take a new name without a +, which YAML has no way to say
        OmegaConf.set_struct(dicts[key], False)
    store.store("open", dicts, group="dicts", package="_global_")
    for name in CHOICES["objective"]:  # so that a new one needs no file
        if not (bundled("conf") / "objective" / f"{name}.yaml").exists():
            store.store(name, {"objective": name}, group="objective", package="_global_")


def _check_config_dir(folder: Path) -> None:
    if not any(folder.rglob("*.yaml")):
        raise SettingError(f"the config folder {folder} has no file such as preset/NAME.yaml")
    for group, names in groups().items():
        for name in names:
            if (folder / group / f"{name}.yaml").exists():
                raise SettingError(f"the {group} {name!r} is built in; rename yours in {folder}")


def make_plan(
    loader: ConfigLoaderImpl,
    typed: Sequence[str],
    multirun: bool | None,
    config_dir: Path | None,
    config_name: str = "config",
) -> RunPlan:
    """With `multirun` unset, Hydra's mode or its sweeper's params make a sweep."""
    overrides = plain_overrides(typed, sweep=bool(multirun or "hydra.mode=MULTIRUN" in typed))
    master = loader.load_configuration(config_name, overrides, RunMode.MULTIRUN)
    options = master.hydra.runtime.choices
    if "search" not in options:
        raise unknown_key("search")
    # A preset's sweep may hold our spellings too, and yields to the command line.
    swept = swept_overrides((master.hydra.sweeper.get("params") or {}).items())
    if swept:
        overrides = [*swept, *overrides, f"{SWEPT_PARAMS}=null"]
    searches = _searches(loader)
    if searches.get(str(master.search), master.search) != master.search:  # a name needs its file
        overrides.insert(0, f"search={master.search}")
    if multirun is None:
        multirun = bool(swept) or master.hydra.mode == RunMode.MULTIRUN
    plugins = {kind for kind in ("launcher", "sweeper") if options[f"hydra/{kind}"] != "basic"}
    combinations = _combinations(loader, overrides, "sweeper" in plugins)
    if not combinations:
        raise SettingError(f"a key of {' '.join(typed)} lists no values")
    if not multirun and (plugins or len(combinations) > 1):
        cause = " ".join(sorted(set(overrides) - set(combinations[0]))) or f"a {min(plugins)}"
        raise SettingError(f"{cause} needs a sweep; give one value, or add -m or call sweep()")
    jobs = []
    for number, combination in enumerate(combinations):
        config = loader.load_configuration(config_name, combination, RunMode.RUN)
        if config.hydra.sweeper.get("params"):
            raise SettingError(f"give one config with {SWEPT_PARAMS} at a time")
        check_scalars(loader, config, combination)
        config.hydra.job.num = config.hydra.job.id = number
        OmegaConf.copy_cache(master, config)  # one ${now:...} for the whole sweep
        jobs.append(resolved_keys(config, multirun, searches))
        OmegaConf.copy_cache(config, master)
    overrides = overrides if multirun else combinations[0]
    return RunPlan(overrides, jobs, multirun, plugins, searches, config_dir, config_name)


def _searches(loader: ConfigLoaderImpl) -> dict[str, Any]:
    """Return what each option of `search` sets that key to, if it does."""
    found = {}
    for option in loader.get_group_options("search"):
        with suppress(YAMLError):  # a draft that is not in use
            file: Any = loader.repository.load_config(f"search/{option}")
            if file.header["package"] == "_global_" and OmegaConf.is_dict(file.config):
                found[option] = dict(file.config.items_ex(resolve=False)).get("search")
    return found


def _combinations(loader: ConfigLoaderImpl, lines: list[str], ends_only: bool) -> list[list[str]]:
    overrides = OverridesParser.create(loader).parse_overrides(lines)
    if ends_only:
        values = [_values(each) for each in overrides]
        return [[each[end] for each in values] for end in (0, -1) if all(values)]
    for each in overrides:
        if each.is_interval_sweep():
            raise SettingError(f"{each.input_line} needs a sweeper such as hydra/sweeper=optuna")
    return BasicSweeper.split_arguments(overrides, max_batch_size=None)[0]


def _values(override: Any) -> list[str]:
    if not override.is_sweep_override():
        return [override.input_line]
    sweep, is_interval = override.value(), override.is_interval_sweep()
    values = [sweep.start, sweep.end] if is_interval else override.sweep_string_iterator()
    return [f"{override.get_key_element()}={value}" for value in values]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn Hydra's errors into a `SettingError` of one line."""
    try:
        yield
    except SettingError:
        raise
    except MissingConfigException as error:
        group, _, option = str(error.missing_cfg_file).rpartition("/")
        if not error.options:
            raise SettingError(f"there is no config {error.missing_cfg_file!r}") from None
        listed, hint = ", ".join(error.options), _HINTS.get(group, "")
        raise SettingError(f"{group} must be one of {listed}, not {option!r}{hint}") from None
    except (YAMLError, OSError) as error:
        raise SettingError(f"cannot read a config: {' '.join(str(error).split())}") from None
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        message = (str(error).strip() or str(error.__cause__).strip()).partition("\n")[0]
        found = re.fullmatch(
            r"Could not override '(.*)'\.( No match in the defaults list\.)?", message
        )
        raise (unknown_key(found[1]) if found else SettingError(message)) from None
