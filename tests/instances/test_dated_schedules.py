import json
from dataclasses import replace
from itertools import pairwise

import pytest

import cecsp
from cecsp import Instance, InstanceError, Segment, Task
from cecsp.instances.formats.schedules import read_entries, write_csv

PLAIN = Instance(2, [Task("a", 0, 6, 8, 1, 2)])
AUTUMN = replace(PLAIN, origin="2026-10-25T00:00", timezone="Europe/Oslo")
SCHEDULE = {"a": [Segment(0, 2.5, 1), Segment(2.5, 3.5, 2), Segment(3.5, 5.25, 2)]}


def test_the_repeated_hour_is_told_apart(tmp_path):
    write_csv(SCHEDULE, path := tmp_path / "plan.csv", AUTUMN)
    assert "a,2026-10-25T02:30:00+02:00,2026-10-25T02:30:00+01:00,2.0" in path.read_text("utf-8")
    assert dict(read_entries(path, AUTUMN)) == SCHEDULE


def test_hours_are_written_without_the_instance_and_still_read(tmp_path):
    write_csv(SCHEDULE, path := tmp_path / "plan.csv")
    assert "a,0.0,2.5,1.0" in path.read_text("utf-8")
    assert dict(read_entries(path, AUTUMN)) == SCHEDULE


@pytest.mark.parametrize("length", [1 / 7, 1e-5 / 7, 1e-11])
@pytest.mark.parametrize(
    ("origin", "zone"),
    [
        ("2026-03-29", None),
        ("2026-03-29T00:00:00.25-07:00", None),
        ("2026-03-29T00:00", "Europe/Oslo"),
        ("2026-10-24T22:00Z", "Europe/Oslo"),
    ],
)
def test_short_segments_and_tasks_stay_valid(tmp_path, origin, zone, length):
    times = [-1 / 3, 2, 2 + length, 3 + 1 / 7, 8000.1]
    schedule = {
        "long": [Segment(start, end, 1) for start, end in pairwise(times)],
        "brief": [Segment(2, 2 + length, 1)],
    }
    tasks = [Task(name, -1, 9000, s[-1].end - s[0].start, 1, 1) for name, s in schedule.items()]
    instance = Instance(2, tasks, origin=origin, timezone=zone)
    write_csv(schedule, path := tmp_path / "plan.csv", instance)
    assert cecsp.check(instance, dict(read_entries(path, instance))) == []


def read_row(tmp_path, instance, start, end):
    (path := tmp_path / "plan.csv").write_text(f"task,start,end,usage\na,{start},{end},2\n")
    return read_entries(path, instance)[0][1]


def test_dates_without_an_offset_are_on_the_instances_clock(tmp_path):
    assert read_row(tmp_path, AUTUMN, "2026-10-25 01:00", "2026-10-25 04:00") == [(1, 5, 2)]


@pytest.mark.parametrize(
    ("instance", "end", "message"),
    [
        (AUTUMN, "2026-10-25 02:30", "row 2: end .* skipped or repeated"),
        (AUTUMN, "4", "row 2: end is '4'; give an ISO"),
        (AUTUMN, "2026-13-25 02:30", "give an ISO"),
        (PLAIN, "2026-10-25 04:00", "the instance has none"),
        (replace(AUTUMN, timezone=None), "2026-10-25 04:00Z", "has an offset"),
    ],
)
def test_unclear_dates_are_refused(tmp_path, instance, end, message):
    with pytest.raises(InstanceError, match=message):
        read_row(tmp_path, instance, "2026-10-25 01:00", end)


def read_result(tmp_path, instance, origin):
    data = {"origin": origin, "schedule": [{"task": "a", "segments": [[0, 4, 2]]}]}
    (path := tmp_path / "result.json").write_text(json.dumps(data))
    return read_entries(path, instance)[0][1]


@pytest.mark.parametrize(
    ("origin", "shift"),
    [(None, 0), (AUTUMN.origin, 0), ("2026-10-24T22:00Z", 0), ("2026-10-26", 25)],
)
def test_a_result_of_another_origin_is_shifted(tmp_path, origin, shift):
    assert read_result(tmp_path, AUTUMN, origin) == [(shift, shift + 4, 2)]


@pytest.mark.parametrize(
    ("instance", "origin", "message"),
    [(PLAIN, "2026-10-25", "has no origin"), (AUTUMN, 7, "origin is 7")],
)
def test_an_origin_that_cannot_be_placed_is_refused(tmp_path, instance, origin, message):
    with pytest.raises(InstanceError, match=message):
        read_result(tmp_path, instance, origin)
