"""`cecsp show` prints what was understood, and saves and draws it."""

import json
from pathlib import Path

import pytest

import cecsp
from cecsp.cli import main

SITE = """Arrival,Departure,Energy (Wh),Max power (kW),Remark
2027-02-16 08:00,2027-02-16 10:00,9000,11,first
2027-02-16 09:00,2027-02-16 11:00,4000,22,second
2027-02-16 09:00,NA,4000,22,still there
"""
OPTIONS = ["site.csv", "--default", "min_usage=2", "--skip-bad-rows"]


@pytest.fixture(autouse=True)
def in_a_folder_of_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.csv").write_text(SITE)
    for name, header, value in (("load", "Load (kW)", 30), ("roof", "Solar (W)", 12000)):
        rows = [f"2027-02-16 {hour:02}:00,{value}" for hour in range(7, 13)]
        Path(f"{name}.csv").write_text("\n".join([f"Start,{header}", *rows, ""]))


def shown(capsys, *options):
    assert main(["show", *options]) == 0
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_it_names_columns_rows_totals_and_what_was_skipped(capsys):
    lines = shown(capsys, *OPTIONS)
    assert lines[:2] == [
        "site: 2 tasks, no capacity",
        "from 2027-02-16 08:00 to 2027-02-16 11:00 (3 h)",
    ]
    assert "energy: 'Energy (Wh)' (Wh)" in lines
    assert "min_usage: the option's 2" in lines
    assert "columns not used: 'Remark'" in lines
    assert "1 2027-02-16 08:00 2027-02-16 10:00 9 2 11" in lines
    assert "energy: 13 kWh in all, and 4 to 9 kWh a task" in lines
    assert "site.csv: converted energy from Wh to kWh" in lines
    assert any(line.startswith("row 4: deadline is 'NA'") for line in lines)
    assert "prices" not in lines


def test_load_and_generation_are_shown_apart_and_together(capsys):
    lines = shown(capsys, *OPTIONS, "--base-load", "load.csv", "--generation", "roof.csv")
    assert [line for line in lines if line.startswith("while the tasks may run")] == [
        "while the tasks may run: 30 kW, and 90 kWh in all",
        "while the tasks may run: 12 kW, and 36 kWh in all",
        "while the tasks may run: 18 kW, and 54 kWh in all",
    ]


@pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")
def test_the_saved_instance_is_the_one_that_load_gives(capsys):
    shown(capsys, *OPTIONS, "--capacity", "40", "--out", "site.json", "--plot", "site.png")
    loaded = cecsp.load("site.csv", 40, defaults={"min_usage": 2}, skip_bad_rows=True)
    assert cecsp.load("site.json") == loaded
    assert Path("site.png").read_bytes().startswith(b"\x89PNG")


def test_no_capacity_is_made_up(capsys):
    shown(capsys, *OPTIONS, "--out", "site.json")
    assert "capacity" not in json.loads(Path("site.json").read_text())
    assert shown(capsys, "site.json")[0] == "site: 2 tasks, no capacity"
    assert main(["solve", "site.json"]) == 2
