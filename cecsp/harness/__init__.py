"""Benchmark runs: many instances, in parallel, into a folder from which they can resume."""

from pathlib import Path

__all__ = ["run", "sweep"]


def run(**keys: object) -> Path:
    """Run one setting, with the keys of ``cecsp run`` and `config_dir`, and return its folder.

    `search`, `extra_test` and `branching` may be functions.
    """
    return _run(keys, multirun=False)[0]


def sweep(**keys: object) -> list[Path]:
    """Run a `preset`, or each combination of the keys given as lists, and return the folders."""
    return _run(keys, multirun=True)


def _run(keys: dict[str, object], multirun: bool) -> list[Path]:
    # Imported late, since every worker process imports this package.
    from cecsp.harness.composing import compose_runs
    from cecsp.harness.config import user_path
    from cecsp.harness.overrides import to_overrides
    from cecsp.harness.runner import run_all
    from cecsp.plugins.functions import Function, by_name
    from cecsp.plugins.plugin import FUNCTION_KEYS

    folder = keys.pop("config_dir", None)
    config_dir = user_path(str(folder)) if folder else None
    functions: dict[str, Function] = {}
    for key in keys.keys() & FUNCTION_KEYS:
        keys[key] = by_name(keys[key], functions)
    overrides = to_overrides(keys)
    runs = compose_runs(overrides, multirun=multirun, config_dir=config_dir, functions=functions)
    return list(run_all(runs))
