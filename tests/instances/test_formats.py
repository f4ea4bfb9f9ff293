"""JSON, LAAS text and Utrecht folders, and finding them among other files."""

import json
import os

import pytest

import cecsp
from cecsp import Instance, InstanceError, Task
from cecsp.instances import discover
from cecsp.parsing.text import MAX_BYTES

TASKS = (Task("1", 0, 6, 28, 1, 5, [(1, 3), (3, 7), (5, 9)]), Task("2", 1, 8, 4.5, 2, 2, [(2, 3)]))
JSON = json.dumps(Instance(10, TASKS, "plant").to_dict())
LAAS = "2 10\n0 6 28 1 5 2 2 1 3 1 4\n1 8 4.5 2 2 1 2 -1\n"
CONSTANTS = "resource_availability;10.0\n"
JOBS = "27.02;1.25;22.43;1.69;6.03;2.60;2.17\n14.16;0.20;4.23;0.81;4.28;4.42;7.08\n"

SAVED_AS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 from Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: f"\ufeff{text}".encode("utf-32-be"),
    "blank rows": lambda text: f"\n{text}\n\n".encode(),
}
TYPED_AS = SAVED_AS | {
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "tabs": lambda text: text.replace(";", "\t").replace(" ", "\t").encode(),
    "title": lambda text: f"Plant of 2024\n{text}".encode(),
}


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def utrecht(folder, jobs=JOBS, constants=CONSTANTS):
    write(folder / "constants.csv", constants)
    return write(folder / "jobs.csv", jobs).parent


@pytest.mark.parametrize("form", SAVED_AS)
def test_json(tmp_path, form):
    path = write(tmp_path / "other.json", SAVED_AS[form](JSON))
    assert cecsp.load(path) == Instance(10, TASKS, "plant")


@pytest.mark.parametrize("saved_as", ["utf-8-sig", "utf-16", "utf-32", "cp1250"])
def test_a_byte_order_mark_beats_the_given_encoding(tmp_path, saved_as):
    path = write(tmp_path / "a.json", JSON.replace("plant", "Łódź").encode(saved_as))
    assert cecsp.load(path, encoding="cp1250").name == "Łódź"


@pytest.mark.parametrize("data", [b"\xef\xbb\xbfcaf\xe9", b"\x89PNG\0", b"text\0"])
def test_no_code_page_is_guessed_beside_a_mark_or_a_zero(tmp_path, recwarn, data):
    with pytest.raises(InstanceError, match="as UTF-8 text"):
        cecsp.load(write(tmp_path / "a.csv", data))
    assert not recwarn


def test_json_needs_only_tasks_and_ignores_other_fields(tmp_path):
    task = {"name": 7, "r": 0, "d": 4, "W": 6, "bmin": 1, "bmax": 2, "owner": "night shift"}
    path = write(tmp_path / "week.json", json.dumps({"tasks": [task], "comment": ""}))
    assert cecsp.load(path, capacity=3) == Instance(3, [Task("7", 0, 4, 6, 1, 2)], "week")


@pytest.mark.parametrize("form", TYPED_AS)
def test_laas(tmp_path, form):
    assert cecsp.load(write(tmp_path / "n2", TYPED_AS[form](LAAS))) == Instance(10, TASKS, "n2")


def test_laas_pieces_are_cut_to_the_usage_range(tmp_path):
    path = write(tmp_path / "n1", "1 10  0 6 9 2 4  4  3 0 1  2 1 3  1 4 6  0 10")
    assert cecsp.load(path).tasks[0].efficiency == ((2, 5), (3, 7), (4, 8))


@pytest.mark.parametrize("form", TYPED_AS)
def test_utrecht(tmp_path, form):
    folder = utrecht(tmp_path / "n2r10.00a0", TYPED_AS[form](JOBS), TYPED_AS[form](CONSTANTS))
    tasks = [
        Task("0", 1.69, 6.03, 27.02, 1.25, 22.43, weight=2.6),
        Task("1", 0.81, 4.28, 14.16, 0.2, 4.23, weight=4.42),
    ]
    assert cecsp.load(folder) == cecsp.load(folder / "jobs.csv") == Instance(10, tasks, folder.name)


JSON_ERRORS = {
    "line 1, column .*truncated": JSON[:-20],
    "format 4 is newer.*upgrade": '{"format": 4, "jobs": []}',
    "the field capacity is missing": JSON.replace('"capacity"', '"size"'),
    "task '1': the field deadline is missing; is 'dealine'": JSON.replace("deadline", "dealine"),
    "task '1': the field efficiency is missing": JSON.replace("efficiency", "efficency"),
    "task '1': 'curve' holds points": JSON.replace("efficiency", "curve"),
    "task number 2: the field name is missing": JSON.replace('"name": "2", ', ""),
    "task '2': energy is nan": JSON.replace("4.5", "NaN"),
    "task '2': energy is inf": JSON.replace("4.5", "Infinity"),
    "task '2': energy is '4.5'; give a number": JSON.replace("4.5", '"4.5"'),
    "the field 'energy' is given twice in '2'": JSON.replace("4.5", '4.5, "energy": 1'),
    "duplicate task name '1'": JSON.replace('"2"', '"1"'),
    "give an object": "[]",
    "nested too deeply": "[" * 100_000,
    "100001 tasks; the limit": json.dumps({"capacity": 1, "tasks": [0] * 100_001}),
}
LAAS_ERRORS = {
    "line 3: task '2': the file ends before the intercept": LAAS.removesuffix("-1\n"),
    "line 3: there is more after task 1": LAAS.replace("2 10", "1 10"),
    "line 2: task '1': efficiency is discontinuous": LAAS.replace("3 1 4", "3 1 5"),
    "line 2: task '1': efficiency is falling from 7": LAAS.replace("3 1 4", "3 -1 10"),
    "line 2: task '1': the ends of the pieces": LAAS.replace("2 2 1 3", "3 2 1 3 1 4 2"),
    "line 2: task '1': the number of pieces .* limit": LAAS.replace("5 2 2", "5 1001 2"),
    "line 1: the number of tasks .* limit": "1000000000 10\n",
    "line 3: task '2': energy is 'x'": LAAS.replace("4.5", "x"),
    "neither JSON": "Dear reader,\n",
}


@pytest.mark.parametrize("message", JSON_ERRORS | LAAS_ERRORS)
def test_error_names_the_file_and_the_cause(tmp_path, message):
    name = "bad.json" if message in JSON_ERRORS else "bad.txt"
    with pytest.raises(InstanceError, match=f"{name}: .*{message}"):
        cecsp.load(write(tmp_path / name, (JSON_ERRORS | LAAS_ERRORS)[message]))


@pytest.mark.parametrize(
    ("jobs", "constants", "message"),
    [
        (JOBS[:-12], CONSTANTS, "jobs.csv: row 2: there are 5 cells"),
        ("r;d;W;bmin;bmax;x;y\n" + JOBS, CONSTANTS, "jobs.csv: row 1: .* no header"),
        (JOBS, "capacity;10\n", "constants.csv: give the capacity"),
        (JOBS, "resource_availability,10,5\n", "constants.csv: give the capacity"),
    ],
)
def test_utrecht_errors(tmp_path, jobs, constants, message):
    with pytest.raises(InstanceError, match=message):
        cecsp.load(utrecht(tmp_path, jobs, constants))


def test_paths_that_hold_no_instance(tmp_path):
    os.truncate(write(tmp_path / "huge.json", ""), MAX_BYTES + 1)
    causes = {"huge.json": "limit of 100 MB", "absent": "cannot be read", ".": "no constants.csv"}
    for name, message in causes.items():
        with pytest.raises(InstanceError, match=message):
            cecsp.load(tmp_path / name)


def test_discover_keeps_damaged_instances_and_notes_the_rest(tmp_path):
    kept = {
        "a.json": JSON,
        "cut.json": JSON[:12],
        "deep/b.txt": LAAS,
        "deep/cut": LAAS[:20],
        "empty.csv": "",
        "headless.csv": JOBS,
        "table.csv": "name,r,d,W\n",
    }
    skipped = {
        "LICENSE": "Copyright 2022 the authors\n1. You may share it\n",
        "expected.csv": "instance,status\na,feasible\n",
        "picture.png": b"\x89PNG\r\n\x1a\n\0\0",
        "result.json": '{"format": 1, "schedule": null}',
    }
    for name, content in (kept | skipped | {".hidden.json": JSON, "run/run.json": "{}"}).items():
        write(tmp_path / name, content)
    utrecht(tmp_path / "u")
    (tmp_path / "zloop").symlink_to(tmp_path)
    found, notes = discover(tmp_path)
    assert found == [tmp_path / name for name in [*kept, "u"]]
    assert [note.split()[1] for note in notes] == [f"{n}:" for n in [*skipped, "run", "zloop"]]
    assert discover(tmp_path / "u") == ([tmp_path / "u"], [])
    assert discover(tmp_path / "LICENSE") == ([tmp_path / "LICENSE"], [])
