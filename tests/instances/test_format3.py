"""Pauses and efficiencies that are not concave, in every format."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import cecsp
from cecsp import Instance, InstanceError, ReadingWarning, Segment, Task
from cecsp.cli import main
from cecsp.instances.formats import schedules
from tests.instances.test_formats import SAVED_AS, write

pytestmark = pytest.mark.filterwarnings("error")

VAN = Task("van", 0, 4, 6, 2, 3, may_pause=True)
PUMP = Task("pump", 0, 4, 6, 1, 3, [(1, 1), (2, 2), (3, 6)])
SITE = Instance(9, [VAN, PUMP], "site")
DATA = SITE.to_dict()
HEADER = "name,release,deadline,energy,min_usage,max_usage"


def pauses(instance):
    return [task.may_pause for task in instance.tasks]


def with_field(version, **field):
    van = replace(VAN, may_pause=False).to_dict() | field
    return {"capacity": 9, "tasks": [van]} | ({"format": version} if version else {})


def table(tmp_path, header, *cells):
    rows = [f"t{number},0,4,6,2,3,{cell}" for number, cell in enumerate(cells)]
    return write(tmp_path / "a.csv", "\n".join([f"{HEADER},{header}", *rows, ""]))


@pytest.mark.parametrize("form", SAVED_AS)
def test_round_trip(tmp_path, form):
    cecsp.save(SITE, tmp_path / "a.json")
    text = (tmp_path / "a.json").read_text()
    assert json.loads(text)["format"] == 3
    assert cecsp.load(write(tmp_path / "b.json", SAVED_AS[form](text))) == SITE


def test_format_3_has_the_fields_of_format_2():
    full = replace(SITE, tasks=[replace(VAN, weight=2)], base_load=[(0, 1)])
    assert cecsp.from_dict(full.to_dict()) == full


@pytest.mark.parametrize("version", [3, None])
def test_spellings_in_json(version):
    for key in ("may_pause", "mayPause", "May pause"):
        assert pauses(cecsp.from_dict(with_field(version, **{key: True}))) == [True]
    assert pauses(cecsp.from_dict(with_field(version, may_pause=None))) == [False]


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_format_has_no_pauses(version):
    with pytest.warns(ReadingWarning, match=f"format {version} has no may_pause"):
        assert pauses(cecsp.from_dict(with_field(version, may_pause=True))) == [False]


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ({"may_puase": True}, "task 'van'.*'may_puase' a misspelling"),
        ({"preemptive": True}, "'preemptive' a misspelling"),
        ({"may_pause": "no"}, "task 'van': may_pause is 'no'; give true or false"),
        ({"may_pause": True, "mayPause": False}, "both give may_pause"),
    ],
)
def test_a_fault_is_an_error_in_format_3_and_a_warning_in_older_files(field, cause):
    with pytest.raises(InstanceError, match=cause):
        cecsp.from_dict(with_field(3, **field))
    for version in (None, 1, 2):
        with pytest.warns(ReadingWarning, match=cause):
            assert pauses(cecsp.from_dict(with_field(version, **field))) == [False]


def test_may_pause_is_no_field_of_the_instance():
    with pytest.raises(InstanceError, match="a field of a task"):
        cecsp.from_dict(DATA | {"may_pause": True})


def test_the_words_of_a_table(tmp_path):
    path = table(tmp_path, "May pause", "Yes", "TRUE", "1", "1.0", "no", "False", "0", "", "NA")
    assert pauses(cecsp.load(path, 9)) == [True] * 4 + [False] * 5
    assert pauses(cecsp.load(path, 9, defaults={"may_pause": "yes"}))[4:] == [0, 0, 0, 1, 1]
    assert not any(pauses(cecsp.load(path, 9, columns={"may_pause": ""})))
    with pytest.raises(InstanceError, match="row 3: may_pause is '2'; give yes or no"):
        cecsp.load(table(tmp_path, "may_pause", "yes", "2"), 9)
    with pytest.raises(InstanceError, match="the default of may_pause is 'maybe'"):
        cecsp.load(path, 9, defaults={"may_pause": "maybe"})


@pytest.mark.parametrize("header", ["can_pause", "Interruptible", "max_pause"])
def test_a_similar_header_is_mentioned_and_read_on_request(tmp_path, header):
    path = table(tmp_path, header, "1", "0")
    with pytest.warns(ReadingWarning, match=f"--column may_pause={header}"):
        assert pauses(cecsp.load(path, 9)) == [False, False]
    assert pauses(cecsp.load(path, 9, columns={"may_pause": header})) == [True, False]


def test_frames_and_workbooks(tmp_path):
    frame = pd.DataFrame(DATA["tasks"])
    assert cecsp.from_frame(frame, 9, "site") == SITE
    plain = frame.drop(columns="efficiency")
    assert pauses(cecsp.from_dict(DATA | {"tasks": plain})) == [True, False]
    for column in ([True, False], [1, 0], [1.0, None], pd.array([True, None], "boolean")):
        assert pauses(cecsp.from_frame(frame.assign(may_pause=column), 9)) == [True, False]
    book = openpyxl.Workbook()
    book.active.append([*HEADER.split(","), "may_pause"])
    for number, cell in enumerate([True, False, 1, 0, "yes", None]):
        book.active.append([f"t{number}", 0, 4, 6, 2, 3, cell])
    book.save(tmp_path / "a.xlsx")
    assert pauses(cecsp.load(tmp_path / "a.xlsx", 9)) == [True, False] * 3


def test_show_counts_and_saves_the_pauses(tmp_path, capsys):
    path, out = table(tmp_path, "remark", "a", "b"), tmp_path / "a.json"
    assert main(["show", str(path), "--default", "may_pause=yes", "--out", str(out)]) == 0
    assert "tasks that may pause: 2" in capsys.readouterr().out
    assert pauses(cecsp.load(out, 9)) == [True, True]


def test_laas_pieces_need_not_be_concave(tmp_path):
    path = write(tmp_path / "a.txt", "1 10\n0 6 28 1 9 3 4 4 5 10 -26 7 0 44\n")
    assert cecsp.load(path).tasks[0].efficiency == ((1, 8), (5, 24), (7, 44), (9, 44))


@pytest.mark.parametrize("origin", [None, "2026-03-28T00:00+01:00"])
def test_a_schedule_keeps_its_pauses_in_a_table(tmp_path, capsys, origin):
    instance, plan = Instance(3, [VAN], origin=origin), tmp_path / "plan.csv"
    cecsp.save(instance, tmp_path / "a.json")
    segments = [Segment(0, 1, 3), Segment(1, 3, 0), Segment(3, 4, 3)]
    schedules.write_csv({"van": segments}, plan, instance)
    assert schedules.read_entries(plan, instance) == [("van", segments)]
    assert main(["check", str(tmp_path / "a.json"), str(plan)]) == 0
    schedules.write_csv({"van": segments[::2]}, plan, instance)
    assert main(["check", str(tmp_path / "a.json"), str(plan)]) == 1
    assert "a pause is a segment of usage 0" in capsys.readouterr().out


def test_a_task_from_an_older_pickle_does_not_pause():
    stored = Path(__file__).parents[1] / "cases" / "format-2" / "instance.pickle"
    assert set(pauses(pickle.loads(stored.read_bytes()))) == {False}
    assert pickle.loads(pickle.dumps(SITE)) == SITE
