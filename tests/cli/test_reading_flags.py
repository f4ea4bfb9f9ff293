"""The flags that the reader's messages suggest work in `cecsp run` as in `cecsp solve`."""

import argparse
import shlex
from pathlib import Path

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cecsp import InstanceError
from cecsp.cli import main, options, run
from cecsp.cli.outputs import prepare_output
from cecsp.harness.composing import compose_runs
from cecsp.harness.overrides import reading_overrides, to_overrides

IN_WATTS = "Arrival,Departure,Energy (Wh),Max power (W)\n18:00,22:00,20000,11000\n"
PIECES = [*"\\'\" ,.=:[]{}()$#?\n7é電", "${", "${seed}", "null", "true", "1.50"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)


@pytest.fixture(autouse=True)
def in_a_folder_of_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.csv").write_text(IN_WATTS)
    Path("roof, east.csv").write_text("time,kW\n0:00,1\n")


@pytest.fixture
def runs_of(monkeypatch):
    """Return the runs that a command line asks for, without doing them."""

    def runs(line):
        asked = []
        monkeypatch.setattr(run, "_do_runs", lambda plan, _: asked.extend(plan.runs) or 0)
        assert main(["run", *shlex.split(line)]) == 0
        return asked

    return runs


@pytest.mark.parametrize(
    ("flag", "key"),
    [
        ("--capacity 150", "capacity=150"),
        ("--capacity '150 kw'", "capacity=150kW"),
        ("--capacity 7,5kW", "capacity=7.5kW"),
        ("--column 'energy=Charged (Wh)'", "'columns.energy=Charged (Wh)'"),
        ("--column release_day=", "columns.release_day="),
        ("--column 'prices=LBMP ($/MWh)'", "'columns.prices=LBMP ($/MWh)'"),
        ("--column 'Max usage=007'", "columns.max_usage=007"),
        ("--default min_usage=1.4kW", "defaults.min_usage=1.4kW"),
        ("--default min_usage=1", "defaults.min_usage=1"),
        ("--default min_usage=1.0", "defaults.min_usage=1.0"),
        ("--default release=18:00", "defaults.release=18:00"),
        ("--skip-bad-rows", "skip_bad_rows=true"),
        ("--timezone Europe/Oslo", "timezone=Europe/Oslo"),
        ("--date-order year-first", "date_order=year-first"),
        ("--sheet 2026", "sheet=2026"),
        ("--encoding 1252", "encoding=1252"),
        ("--base-load 'roof, east.csv'", "'base_load=roof, east.csv'"),
        ("--generation 'roof, east.csv'", "'generation=roof, east.csv'"),
        ("--prices site.csv", "prices=site.csv"),
        ("--where 'Read Type=Active Import'", "'where.Read Type=Active Import'"),
        ("--where b=1.50 --where 1.8.0=a,b", "where.1.8.0=a,b where.b=1.50"),
    ],
)
def test_a_flag_gives_the_run_of_its_key(runs_of, flag, key):
    [by_flag] = runs_of(f"instances=site.csv {flag} seed=1")
    [by_key] = runs_of(f"{key} instances=site.csv seed=1")
    assert (by_flag, by_flag.name) == (by_key, by_key.name)
    assert by_flag.reading or by_flag.capacity


def test_a_flag_wins_over_its_key_and_is_never_a_sweep(runs_of):
    runs = runs_of("--capacity 7,5 -m capacity=1,2 seed=1,2 where.a=b,c --where a=d,e")
    assert [(each.capacity, each.reading) for each in runs] == [(7.5, {"where": {"a": "d,e"}})] * 2


@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(TEXTS, TEXTS)
@example("???", "???")
@example("a=b", "\\${seed}\\")
@example("'a'", "null")
def test_any_text_arrives_as_it_was_given(header, text):
    given = {"columns": {"energy": text}, "where": {header: text}}
    assert compose_runs(to_overrides(given))[0].reading == given
    given["sheet"] = f"March{text}"
    assert compose_runs(reading_overrides(given))[0].reading == given


def test_the_config_is_printed_with_the_flags(capsys):
    assert main(["run", "--cfg", "job", "--where", "Cost ${=007"]) == 0
    assert yaml.safe_load(capsys.readouterr().out)["where"] == {"Cost ${": "007"}


@pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")
def test_the_advice_of_a_run_mends_it(capsys):
    line = ["run", "instances=site.csv", "capacity=150", "defaults.min_usage=1.4", "n_jobs=1"]
    assert main(line) == 1
    advice = "--default min_usage=1.4kW --capacity 150kW"
    assert advice in capsys.readouterr().err
    assert main([*line, *advice.split()]) == 0
    assert main(["report", "results", "--out", "report"]) == 0
    assert "capacity150kW" in Path("report/report.html").read_text("utf-8")


def test_solve_hands_generation_and_where_to_load(monkeypatch):
    received = {}

    def read_for(objective, path, reading):
        received.update(vars(reading))
        raise InstanceError("enough")

    monkeypatch.setattr(options, "read_for", read_for)
    main(shlex.split("solve site.csv --generation pv.csv --where 'Read Type=a=b' --where 1=2"))
    assert received["generation"] == "pv.csv"
    assert received["where"] == {"Read Type": "a=b", "1": "2"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --where Afname", "--where 'Afname' names no header"),
        ("run --where a=1 --where a=2", "--where gives 'a' twice"),
        ("run --column power=a", "'power' is no field"),
        ("run --generation absent.csv", "generation must be the path of a table"),
    ],
)
def test_a_bad_flag_is_refused(capsys, line, message):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--base-load", "--generation", "--prices"])
@pytest.mark.parametrize("series", ["site.csv", "site.csv#March"])
def test_no_output_overwrites_a_series(flag, series):
    parser = argparse.ArgumentParser()
    options.add_instance(parser, "FILE")
    arguments = parser.parse_args(["tasks.json", flag, series])
    arguments.out = Path("site.csv")
    with pytest.raises(InstanceError, match="would overwrite"):
        prepare_output(arguments, "out", [".csv"])
