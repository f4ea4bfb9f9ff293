"""Hydra's composition, kept apart from any Hydra application that calls us.

`hydra.initialize` fails inside an application, and overwrites its job name and resolvers.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from threading import RLock
from typing import Final

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from hydra.version import VersionBase, setbase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from cecsp.harness.config import bundled
from cecsp.model.errors import SettingError
from cecsp.settings import CHOICES

_LOCK: Final = RLock()


@contextmanager
def composer(config_dir: Path | None) -> Iterator[Callable[[Sequence[str]], DictConfig]]:
    """Yield a function from overrides to a config. Hydra's errors become a `SettingError`."""
    with _LOCK, _own_globals():
        path = ConfigSearchPathImpl()
        path.append("hydra", "pkg://hydra.conf")
        path.append("main", f"file://{bundled('conf')}")
        if config_dir:
            path.append("command-line", f"file://{config_dir.resolve()}")
        path.append("schema", "structured://")
        load = ConfigLoaderImpl(path).load_configuration
        try:
            yield lambda overrides: load(
                "config", ["hydra.job.name=cecsp", *overrides], RunMode.RUN, from_shell=False
            )
        except SettingError:
            raise
        except (YAMLError, OSError) as error:
            raise SettingError(f"cannot read a preset: {' '.join(str(error).split())}") from None
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            message = str(error).strip() or str(error.__cause__).strip()
            raise SettingError(message.partition("\n")[0]) from None


@contextmanager
def _own_globals() -> Iterator[None]:
    """Set the few globals that composition reads, and put the caller's back afterwards."""
    Plugins.instance()  # fills the store with Hydra's own configs
    store, version = ConfigStore.instance(), VersionBase.instance()
    stored, base, has_now = store.repo, version.version_base, OmegaConf.has_resolver("now")
    try:
        # An application's schema named "config" would be taken for ours.
        store.repo = {
            name: each for name, each in stored.items() if name.startswith(("hydra", "_"))
        }
        _store_choices_without_a_file(store)
        setbase("1.3")
        if not has_now:
            OmegaConf.register_new_resolver("now", datetime.now().strftime)
        yield
    finally:
        store.repo, version.version_base = stored, base
        if not has_now:
            OmegaConf.clear_resolver("now")


def _store_choices_without_a_file(store: ConfigStore) -> None:
    """So a new objective, say, needs no file in ``conf/``."""
    for key, choices in CHOICES.items():
        for choice in choices:
            if not (bundled("conf") / key / f"{choice}.yaml").exists():
                store.store(choice, {key: choice}, group=key, package="_global_")
