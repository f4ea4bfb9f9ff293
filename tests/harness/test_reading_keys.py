"""A run takes the options of `load`, records them, and notices when they change."""

from pathlib import Path

import pytest

from cecsp import ReadingWarning, SettingError, load
from cecsp.harness import run, store, sweep
from cecsp.harness.composing import compose_runs
from cecsp.harness.overrides import to_overrides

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
        *((f"capacity={bad}", "above 0, such as") for bad in ("0kW", "5kWh", "5A", "true", "kW")),
        ("where=Afname", "give a dict with a header as key"),
        ("where.a='b','c'", "add -m"),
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


def test_a_run_without_the_later_options_keeps_its_name():
    [config] = compose_runs(["capacity=60", "defaults.min_usage=1", "columns.energy=El (kWh)"])
    assert config.name == "benchmark-capacity60-readeb1178-guided-both-eps0.1-auto-10s-seed0"
    assert not {"generation", "where"} & config.to_record().keys()


def test_where_sweeps_and_overrules_a_preset():
    Path("mine/preset").mkdir(parents=True)
    preset = "# @package _global_\nwhere: {Read Type: Import, Meter: 7, Garage: A}\n"
    Path("mine/preset/site.yaml").write_text(preset)
    expected = [{"Meter": "7", "Read Type": text} for text in ("007", "a b")]
    spellings = [
        ["where.Read Type=007,a b", "where.Garage=null"],
        to_overrides({"where": {"Read Type": ["007", "a b"], "Garage": None}}),
    ]
    for overrides in spellings:
        runs = compose_runs(["preset=site", *overrides], multirun=True, config_dir=Path("mine"))
        assert [each.reading["where"] for each in runs] == expected


def test_a_capacity_with_a_unit_sweeps_and_resumes_and_each_warning_comes_once(solved):
    Path("weeks").mkdir()
    for name in ("a", "b"):
        Path(f"weeks/{name}.csv").write_text("arrival,departure,El (kWh)\n1:00,5:00,4\n")
    keys = {"instances": "weeks", "solver": "highs", **READING}
    with pytest.warns(ReadingWarning) as caught:
        folders = sweep(**keys, capacity=["4000W", "5000 W"])
    messages = [str(each.message) for each in caught]
    assert len(set(messages)) == len(messages)
    assert sum("capacity from W to kW" in message for message in messages) == 2
    assert [store.read_record(each)["config"]["capacity"] for each in folders] == ["4000W", "5000W"]
    run(**keys, capacity="4e3w", out=folders[0])
    assert solved == ["a", "b"] * 2
    with pytest.raises(SettingError, match="capacity=4000W, not 4000kW"):
        run(**keys, capacity="4000kW", out=folders[0])


@pytest.mark.parametrize("word", ["yes", "true", "1"])
def test_a_default_lets_the_tasks_pause(word):
    Path("a.csv").write_text("r,d,W,bmin,bmax\n0,4,6,1,2\n")
    [config] = compose_runs([f"defaults.may_pause={word}"])
    assert load("a.csv", 2, **config.reading).tasks[0].may_pause
