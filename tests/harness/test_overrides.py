from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hydra
import numpy as np
import pandas as pd
import pytest
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

from cecsp import SettingError
from cecsp.harness.composing import compose_runs
from cecsp.harness.config import groups
from cecsp.harness.overrides import to_overrides
from cecsp.settings import CHOICES, Settings


def test_the_defaults_and_choices_are_those_of_solve():
    (config,) = compose_runs([])
    assert config.settings == Settings()
    assert config.folder == Path("results/benchmark-guided-both-eps0.1-auto-10s-seed0")
    assert all(set(groups()[key]) >= set(names) for key, names in CHOICES.items())


@pytest.mark.parametrize(
    ("override", "message"),
    [
        *((f"epsilon={bad}", "above 0") for bad in ("0", "abc", "nan", "true", "")),
        ("epsilon=0,1", "add -m"),
        ("test=foo", "one of both, energetic, flow"),
        ("test=1", "one of both, energetic, flow"),
        ("instances=missing", "benchmark, challenge, general, shapes, smoke, or the path"),
        ("instances=", "benchmark, challenge, general, shapes, smoke, or the path"),
        ("+epsilom=1", "the keys are .*epsilon"),
        ("smoke", "KEY=VALUE"),
        ("hydra.run.dir=", "must name a folder"),
        ("+hydra.sweeper.params={epsilon:0}", "above 0"),
        ("+parallel.adress=1", "no key .parallel.adress"),
        ("hydra/launcher=joblib", "one of basic.*not 'joblib'; install its plugin"),
        ("hydra/launcher=submitit_local", "add -m"),
        ("hydra.launcher.partition=a", "Hydra has no key"),
        ("hydra.job.chdir=true", "would move every relative path"),
        ("params.heat=interval(0.1,10)", r"^params.heat=interval\(0.1,10\) needs a sweeper"),
        ("seed=range(0,0)", "lists no values"),
        ("shard=0", "shards must be a count"),
        ("shards=2", "shard must be from 0 to 1, not None"),
        ("hydra.sweep.dir=x", "does not apply to a single run"),
        ("hydra.sweeper.params.epsilom=1", "no key .epsilom"),
        ("seed=(", "cannot read"),
        ("n_jobs=0", "-1 for all cores"),
        ("fresh=maybe", "true or false"),
        ("memory_limit=-1", "above 0"),
        ("parallel=dask", "parallel.address="),
        ("parallel.patience=1", "needs parallel=dask"),
    ],
)
def test_a_bad_setting_is_told_what_is_allowed(override, message):
    with pytest.raises(SettingError, match=message):
        compose_runs([override])


@pytest.mark.parametrize("name", ["2024", "é (1),a=b", "it's"])
def test_paths_are_taken_as_typed(name):
    Path(name).mkdir()
    for overrides in (
        [f"instances={name}", f"out={name}"],
        to_overrides({"instances": name, "out": name}),
    ):
        (config,) = compose_runs(overrides)
        assert config.source == config.folder == Path(name)


def test_each_setting_of_a_sweep_has_its_own_folder():
    sweep = ["test=energetic,flow", "epsilon=0.1,0.10000001", "out=x"]
    folders = {config.folder for config in compose_runs(sweep, multirun=True)}
    assert len(folders) == 4
    assert {folder.parent for folder in folders} == {Path("x")}
    with pytest.raises(SettingError, match="share a folder"):
        compose_runs(["n_jobs=1,2"], multirun=True)


def test_folders_of_the_same_name_get_different_runs():
    for parent in "ab":
        Path(parent, "data").mkdir(parents=True)
    first, second = compose_runs(["instances=a/data,b/data"], multirun=True)
    assert first.folder != second.folder


def test_presets_sweep_and_yield_to_the_command_line():
    settings = [config.settings for config in compose_runs(["preset=tests", "test=flow"])]
    assert settings == [Settings(test="flow", search=search) for search in ("paper", "guided")]
    settings = [config.settings for config in compose_runs(["preset=epsilon"])]
    assert {each.search for each in settings} == {"paper"}
    assert len({each.epsilon for each in settings}) == len(settings) > 3


def test_a_tilde_that_names_no_user_is_part_of_the_path():
    Path("~my instances").mkdir()
    (config,) = compose_runs(["instances=~my instances", "out=~my runs"], multirun=True)
    assert (config.source, config.folder.parent) == (Path("~my instances"), Path("~my runs"))


def with_preset(text, *overrides):
    Path("own/preset").mkdir(parents=True, exist_ok=True)
    Path("own/preset/mine.yaml").write_text(f"# @package _global_\n{text}")
    return compose_runs(["preset=mine", *overrides], config_dir=Path("own"))


@pytest.mark.parametrize(
    ("overrides", "folders"),
    [
        ("hydra.run.dir=é(1) preset=null", ["é(1)"]),
        ("hydra.run.dir=${search}${now:%%}", ["guided%"]),
        (
            "hydra.mode=MULTIRUN seed=4,5 hydra.sweep.dir=x hydra.sweep.subdir=${hydra.job.num}",
            ["x/0", "x/1"],
        ),
        ("hydra.sweeper.params.epsilon=1,2 out=x hydra.sweep.subdir=${epsilon}", ["x/1", "x/2"]),
    ],
)
def test_hydras_folders_are_honoured(overrides, folders):
    assert [each.folder for each in compose_runs(overrides.split())] == list(map(Path, folders))


def test_a_users_preset_sweeps_and_yields_to_the_command_line():
    text = "search: paper\nhydra: {sweep: {dir: x}, sweeper: {params: {seed: '1,2'}}}"
    assert {(each.settings.search, each.folder.parent.name) for each in with_preset(text)} == {
        ("paper", "x")
    }
    runs = with_preset(text, "search=milp", "out=y")
    assert [each.settings for each in runs] == [Settings(search="milp", seed=n) for n in (1, 2)]
    assert runs[0].folder.parent == Path("y")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("epsilom: 1", "no key 'epsilom'"),
        ("parallel: {address: x}", "needs parallel=dask"),
        ("hydra: {job: {chdir: true}}", "would move every relative path"),
        (
            "hydra: {mode: MULTIRUN}\ndefaults: [{override /hydra/sweeper: optuna}]",
            "only the command",
        ),
        ("where: {Site: 010}", "mine.yaml: YAML reads where.Site: 010 as 8; put it in quotes"),
        ("where: {Site: NO}", "NO as False"),
        ("where: {1.80: a}", "changes the header of where.1.80"),
        ("sheet: 2026_01", "2026_01 as 202601"),
        ("field_defaults: {may_pause: yes, release: 17:30}", "17:30 as 1050"),
        ("hydra: {sweeper: {params: {where.Site: 010}}}", "010 as 8"),
        ("hydra: {run: {dir: x}, sweeper: {params: {seed: '1,2'}}}", "not apply to a sweep"),
        ("hydra: {run: {dir: x}}\nout: z", "both name the folder"),
        ("seed: [", "mine.yaml"),
    ],
)
def test_a_preset_is_checked_like_the_command_line(text, message):
    with pytest.raises(SettingError, match=message):
        with_preset(text)


@pytest.mark.parametrize("kind", [np.array, np.float32, pd.Series, pd.Index, OmegaConf.create])
def test_arrays_sweep_like_lists(kind):
    keys = {
        "epsilon": kind([0.1, 2]),
        "seed": np.int64(3),
        "fresh": np.True_,
        "n_jobs": np.array(1),
    }
    runs = compose_runs(to_overrides(keys), multirun=True)
    assert [each.settings for each in runs] == [Settings(epsilon=e, seed=3) for e in (0.1, 2)]


def test_threads_compose_inside_a_hydra_application_and_leave_it_as_it_was(monkeypatch):
    store = ConfigStore.instance()
    with hydra.initialize(version_base="1.2"):
        monkeypatch.setattr(store, "repo", dict(store.repo))
        store.store("config", {"theirs": 1})
        with ThreadPoolExecutor(2) as threads:
            runs = list(threads.map(lambda seed: compose_runs([f"seed={seed}"])[0], range(4)))
        assert hydra.compose("config") == {"theirs": 1}
        assert str(hydra.version.getbase()) == "1.2"
    assert [each.settings.seed for each in runs] == [0, 1, 2, 3]
