from pathlib import Path

import pytest

from cecsp import SettingError
from cecsp.harness.config import groups
from cecsp.harness.overrides import compose_runs, to_overrides
from cecsp.model.settings import CHOICES, Settings


def test_the_defaults_and_choices_are_those_of_solve():
    (config,) = compose_runs([])
    assert config.settings == Settings()
    assert config.folder == Path("results/benchmark-guided-both-eps0.1-auto-10s-seed0")
    assert all(groups()[key] == sorted(names) for key, names in CHOICES.items())


@pytest.mark.parametrize(
    ("override", "message"),
    [
        *((f"epsilon={bad}", "above 0") for bad in ("0", "abc", "nan", "true", "")),
        ("epsilon=0,1", "add -m"),
        ("test=foo", "one of both, energetic, flow"),
        ("test=1", "one of both, energetic, flow"),
        ("instances=missing", "benchmark, shapes, smoke, or the path"),
        ("instances=", "benchmark, shapes, smoke, or the path"),
        ("+epsilom=1", "the keys are .*epsilon"),
        ("smoke", "KEY=VALUE"),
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
