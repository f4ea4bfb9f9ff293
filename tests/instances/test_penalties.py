"""Penalties in JSON, tables, frames and Utrecht's second kind of folder."""

import warnings
from dataclasses import replace
from datetime import time

import pandas as pd
import pytest

import cecsp
from cecsp import Instance, InstanceError, ReadingWarning, Task
from cecsp.harness.entries import instance_hash
from cecsp.instances import discover

KILN = Task("kiln", 0, 9, 8, 2, 4, penalties=[(6, 10), (8, 5)])
FINED = Instance(5, [KILN], "fined")
PLAIN = replace(FINED, tasks=[replace(KILN, penalties=None)])
HEADER = "release,deadline,energy,min_usage,max_usage"
DATED = "Start,End,energy,min_usage,max_usage"


@pytest.fixture
def load(tmp_path):
    def read(*lines, **options):
        (tmp_path / "jobs.csv").write_text("\n".join(lines))
        with warnings.catch_warnings(record=True, action="always") as caught:
            instance = cecsp.load(tmp_path / "jobs.csv", 5, **options)
        read.notices = " ".join(str(each.message) for each in caught)
        return instance

    return read


def steps(instance):
    return [task.penalties for task in instance.tasks]


def test_json_keeps_them(tmp_path):
    cecsp.save(FINED, tmp_path / "fined.json")
    assert cecsp.load(tmp_path / "fined.json") == FINED
    assert cecsp.from_dict(FINED.to_dict() | {"format": 3}) == FINED
    assert (FINED.to_dict()["format"], PLAIN.to_dict()["format"]) == (3, 1)


def test_an_older_format_has_none():
    with pytest.warns(ReadingWarning, match="format 2 has no penalties"):
        assert cecsp.from_dict(FINED.to_dict() | {"format": 2}) == PLAIN


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        ({"penalties": [[6, -1]]}, "is negative"),
        ({"penalties": 7}, "give steps"),
        ({"penalty": [[6, 1]]}, "a misspelling"),
    ],
)
def test_a_fault_is_an_error_only_in_format_3(added, cause):
    data = {"name": "fined", "capacity": 5, "tasks": [PLAIN.tasks[0].to_dict() | added]}
    with pytest.raises(InstanceError, match=cause):
        cecsp.from_dict(data | {"format": 3})
    with pytest.warns(ReadingWarning, match=f"ignored all penalties.*{cause}"):
        assert cecsp.from_dict(data) == PLAIN


def test_they_change_the_hash_only_where_they_count():
    assert instance_hash(FINED) == instance_hash(PLAIN) == instance_hash(PLAIN, "penalty")
    assert instance_hash(FINED, "penalty") != instance_hash(PLAIN, "penalty")


def test_a_cell_holds_any_number_of_steps(load):
    rows = ["0,9,8,2,4,6:10 8:5", "0,9,8,2,4,6:10", "0,9,8,2,4,NA"]
    assert steps(load(f"{HEADER},Penalties", *rows)) == [KILN.penalties, ((6, 10),), None]
    assert not load.notices


def test_times_are_converted_with_the_deadlines(load):
    header = "release (min),deadline (min),energy (kWh),min_usage (kW),max_usage (kW)"
    instance = load(f"{header},penalties,penalty_after (s),penalty", "0,540,8,2,4,360:10,28800,5")
    assert steps(instance) == [KILN.penalties]


def test_a_due_time_in_a_unit_that_cannot_be_converted_must_have_that_of_the_deadlines(load):
    header = "release,deadline ({}),energy,min_usage,max_usage,penalty_after (weeks),penalty"
    assert steps(load(header.format("weeks"), "0,9,8,2,4,1,5")) == [((1, 5),)]
    with pytest.raises(InstanceError, match="row 2: penalty_after is in weeks; give it in h"):
        load(header.format("h"), "0,900,8,2,4,1,5")
    assert steps(load(header.format("h").replace("weeks", "soft"), "0,9,8,2,4,1,5")) == [((1, 5),)]


def test_due_dates_follow_the_origin_and_the_clocks(load):
    instance = load(
        f"{DATED},penalty_after,penalty,penalties",
        "2026-03-29 01:00,2026-03-29 12:00,8,2,4,2026-03-29 06:00,7,",
        "2026-03-28 22:00,2026-03-29 12:00,8,2,4,01:00,3,30:1",
        "2026-03-28 22:00,2026-03-29 12:00,8,2,4,,,",
        timezone="Europe/Oslo",
    )
    assert steps(instance) == [((29, 7),), ((30, 1), (25, 3)), None]
    assert "hours after 0:00 of the first day" in load.notices


def test_a_due_date_in_the_hour_that_repeats_is_announced(load):
    row = "2026-10-25 00:00,2026-10-25 12:00,8,2,4,02:30,7"
    assert steps(load(f"{DATED},penalty_after,penalty", row, timezone="CET")) == [((2.5, 7),)]
    assert "row 2: a time occurs twice" in load.notices


def test_a_due_date_stays_the_deadline_unless_it_is_named(load):
    lines = ("Start,Due,energy,min_usage,max_usage,Penalty", "08:00,12:00,8,2,4,50")
    (task,) = load(*lines).tasks
    assert (task.deadline, task.penalties) == (12, None)
    assert "--column penalty_after=HEADER" in load.notices
    (task,) = load(*lines, columns={"penalty_after": "Due"}, defaults={"deadline": "20:00"}).tasks
    assert (task.deadline, task.penalties) == (20, ((12, 50),))


def test_a_default_amount_serves_the_rows_that_have_a_time(load):
    instance = load(f"{HEADER},penalty_after", "0,9,8,2,4,6", "0,9,8,2,4,", defaults={"penalty": 3})
    assert steps(instance) == [((6, 3),), None]


def test_amounts_may_name_one_currency(load):
    lines = (f"{HEADER},penalty_after,penalty", "0,9,8,2,4,6,€3")
    assert steps(load(*lines, "0,9,8,2,4,6,4 EUR")) == [((6, 3),), ((6, 4),)]
    with pytest.raises(InstanceError, match=r"row 3: .* one currency"):
        load(*lines, "0,9,8,2,4,6,$4")


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("penalties", "soon", "row 2: penalties is 'soon'; give steps"),
        ("penalties", "6:-1", "row 2: .* is negative"),
        ("penalty_after", "6", "the column penalty is missing"),
        ("penalty_after,penalty", ",4", "row 2: penalty is 4, but penalty_after is empty"),
        ("penalty_after,penalty", "6,", "row 2: penalty_after is given, but penalty is empty"),
        ("penalty_after,penalty", "2026-03-02 10:00,4", "row 2: penalty_after is"),
    ],
)
def test_a_faulty_table_is_refused(load, header, cells, cause):
    with pytest.raises(InstanceError, match=cause):
        load(f"{HEADER},{header}", f"0,9,8,2,4,{cells}")


def test_a_frame_may_hold_lists_but_no_time_of_day():
    frame = pd.DataFrame([KILN.to_dict(), PLAIN.tasks[0].to_dict() | {"name": "other"}])
    assert steps(cecsp.from_frame(frame, 5)) == [KILN.penalties, None]
    with pytest.raises(InstanceError, match="format the column as text"):
        cecsp.from_frame(frame.assign(penalties=time(6, 10)), 5)


def test_utrechts_second_kind_of_folder(tmp_path):
    files = {
        "constants": "resource_availability;5",
        "properties": "8;2;4\n3;0;1",
        "jumppoints": "0;6;8;9\n1;7;;",
        "weights": "99;10;5\n99;;",
    }
    (folder := tmp_path / "day").mkdir()
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    assert discover(tmp_path) == ([folder], [])
    assert cecsp.load(folder).tasks == (replace(KILN, name="0"), Task("1", 1, 7, 3, 0, 1))
    (folder / "weights.csv").write_text("99;10\n99")
    with pytest.raises(InstanceError, match=r"weights\.csv: row 1: there are 2 cells; give 3"):
        cecsp.load(folder)
    (folder / "weights.csv").write_text("99;10;5")
    with pytest.raises(InstanceError, match=r"1 in weights\.csv"):
        cecsp.load(folder)
