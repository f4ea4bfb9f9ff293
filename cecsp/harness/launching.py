"""Handing a checked plan to Hydra's sweeper and launcher, which call us back for each job."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hydra._internal.hydra import Hydra
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, open_dict

from cecsp.harness.composing import RunPlan
from cecsp.harness.config import RunConfig, user_path
from cecsp.harness.keys import OWN_FOLDER, RUN_DIR, SUBDIR, SWEEP_DIR, resolved_keys
from cecsp.harness.overrides import literal, to_overrides
from cecsp.harness.store import RESULTS

Work = Callable[[RunConfig], float]


class _Abort(BaseException):
    """Carries an error past Hydra, which would go on with the other jobs, and then add its own."""


def hydra_for(plan: RunPlan, loader: ConfigLoader) -> tuple[Hydra, list[str]]:
    """Return Hydra, and overrides under which its folder for a job is that of the run."""
    OmegaConf.register_new_resolver(
        "run_folder", lambda _root_: os.fspath(_run_of(plan, _root_).folder.absolute())
    )
    overrides = list(plan.overrides)
    if plan.in_sweep:
        overrides += ["out=null", *to_overrides({SWEEP_DIR: literal(os.fspath(_folder(plan)))})]
    else:
        overrides.append(f"{RUN_DIR}={OWN_FOLDER}")
    if "sweeper" not in plan.plugins:
        overrides.append(f"{SUBDIR}={OWN_FOLDER}")
    if plan.plugins:
        overrides.insert(0, "hydra/hydra_logging=plugins")
    return Hydra("cecsp", loader), overrides


def launch(plan: RunPlan, loader: ConfigLoader, work: Work) -> tuple[list[Path], str]:
    """Have Hydra call `work` for each run. Return their folders, and any failure of a plugin."""
    hydra, overrides = hydra_for(plan, loader)
    before, failure = _tables(plan), ""
    try:
        start = hydra.multirun if plan.in_sweep else hydra.run
        start(plan.config_name, partial(_job, plan, work), overrides)
    except _Abort as abort:
        raise abort.args[0] from None
    except Exception as error:
        if not plan.plugins:
            raise
        failure = str(error).strip().partition("\n")[0].rpartition("resolving interpolation: ")[2]
        failure = failure or type(error).__name__
    finally:
        if plan.in_sweep and _folder(plan).is_dir():  # its paths name this machine
            (_folder(plan) / "multirun.yaml").unlink(missing_ok=True)
    if "sweeper" in plan.plugins:
        return [table.parent for table, _ in sorted(_tables(plan) - before)], failure
    folders = dict.fromkeys(run.folder for run in plan.runs)
    return [folder for folder in folders if (folder / RESULTS).exists()], failure


def _tables(plan: RunPlan) -> set[tuple[Path, int]]:
    """A sweeper plugin does not tell which runs it chose, but each rewrites its table."""
    found = _folder(plan).rglob(RESULTS) if "sweeper" in plan.plugins else ()
    return {(table, table.stat().st_mtime_ns) for table in found}


def _folder(plan: RunPlan) -> Path:
    """Return where a sweep keeps its runs, and Hydra's plugins their files."""
    return user_path(str(plan.jobs[0]["out"] or "results"))


def _run_of(plan: RunPlan, config: DictConfig) -> RunConfig:
    if "sweeper" in plan.plugins:
        return plan.run_of(resolved_keys(config, plan.in_sweep, plan.searches))
    return plan.runs[_number(config)]


def _number(config: DictConfig) -> int:
    return int(OmegaConf.select(config, "hydra.job.num", default=0))


def _job(plan: RunPlan, work: Work, config: DictConfig) -> float | None:
    with open_dict(config):
        config.hydra = HydraConfig.get()
    try:
        run = _run_of(plan, config)
        is_repeat = "sweeper" not in plan.plugins and run in plan.runs[: _number(config)]
        return None if is_repeat else work(run)
    except Exception as error:
        if "launcher" in plan.plugins:
            raise
        raise _Abort(error) from error
    except SystemExit:
        if "launcher" not in plan.plugins:
            raise
        raise RuntimeError("a job was cancelled") from None  # or the launcher might wait for ever
