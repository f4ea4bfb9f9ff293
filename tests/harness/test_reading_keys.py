"""A run takes the options of `load`, records them, and notices when they change."""

from pathlib import Path

import pytest

from cecsp import SettingError
from cecsp.harness import run, store
from cecsp.harness.overrides import compose_runs

pytestmark = pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")

READING = {"columns": {"energy": "El (kWh)"}, "defaults": {"max_usage": 2, "min_usage": 1}}


def test_spellings_give_one_run(tmp_path):
    preset = tmp_path / "mine" / "preset" / "site.yaml"
    preset.parent.mkdir(parents=True)
    preset.write_text("# @package _global_\nfield_defaults: {min_usage: 1, max_usage: 2}\n")
    spellings = [
        ["defaults.min_usage=1", "+defaults.max_usage=2"],
        ["defaults={max_usage:2,min_usage:1}"],
        ["preset=site"],
    ]
    for overrides in spellings:
        [config] = compose_runs(
            [*overrides, "columns.energy=El (kWh)"], config_dir=tmp_path / "mine"
        )
        assert config.reading == READING
    assert len(compose_runs(["defaults.max_usage=7,11"], multirun=True)) == 2


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("columns.power=a", "'power' is no field"),
        ("timezone=Oslo", "'Oslo' is not known"),
        ("prices=absent.csv", "must be the path of a table"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(override, cause):
    with pytest.raises(SettingError, match=cause):
        compose_runs([override])


def test_a_resume_notices_a_change(solved, tmp_path):
    Path("site.csv").write_text("arrival,departure,El (kWh)\n1:00,5:00,4\n")
    load = tmp_path / "load.csv"
    load.write_text("time,load\n0:00,1\n")
    keys = {"instances": "site.csv", "capacity": 4, "solver": "highs", "out": "a", **READING}
    for _ in range(2):
        record = store.read_record(run(**keys, base_load=load))["config"]
    assert solved == ["site"]
    assert (record["base_load"], record["columns"]) == ("load.csv", READING["columns"])
    load.write_text("time,load\n0:00,2\n")
    run(**keys, base_load=load)
    assert solved == ["site", "site"]
    with pytest.raises(SettingError, match=r"base_load=load\.csv, not None"):
        run(**keys)
