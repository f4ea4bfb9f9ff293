"""Each way in which people save a table gives the clean file's instance, or a clear error."""

import codecs

import pandas as pd
import pytest

import cecsp
from cecsp import Instance, InstanceError, ReadingWarning, Task

HEADER = "name,release,deadline,energy,min_usage,max_usage,efficiency,capacity"
CLEAN = f"""{HEADER}
mélt,0,6.5,28,1,5,1:3 3:7.5 5:9,10
hold,1.125,8,12.25,0.5,4,,10
"""
EXPECTED = Instance(
    10,
    [
        Task("mélt", 0, 6.5, 28, 1, 5, [(1, 3), (3, 7.5), (5, 9)]),
        Task("hold", 1.125, 8, 12.25, 0.5, 4),
    ],
    "jobs",
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_row(change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in CLEAN.splitlines())


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big end first": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": GERMAN,
    "decimal commas, but points in curves": GERMAN.replace("7,5", "7.5"),
    "quoted decimal commas": each_row(lambda cells: [f'"{c.replace(".", ",")}"' for c in cells]),
    "Excel's separator line": "sep=;\n" + GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "upper case": CLEAN.replace(HEADER, HEADER.upper()),
    "spaces in headers": CLEAN.replace(HEADER, HEADER.replace("_", " ").title()),
    "units in headers": CLEAN.replace("release,deadline", "release (h),deadline [h]"),
    "symbols": CLEAN.replace(HEADER, "task,r,d,W,bmin,bmax,f,B"),
    "padded cells": each_row(lambda cells: [f" {cell} " for cell in cells]),
    "column order": each_row(reversed),
    "extra columns": each_row(lambda cells: ["id", *cells, '"note, long"']),
    "separator after each task": CLEAN.replace(",10\n", ",10,\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Furnace jobs; week 3, energy\n\n" + CLEAN,
    "comment": CLEAN + "# checked\n",
    "capacity given once": CLEAN.replace(",,10", ",,"),
    "last cell left off": CLEAN.replace("capacity", "capacity,note"),
    "wide digits": CLEAN.replace("6.5", "\uff16\uff0e\uff15"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="jobs.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cecsp.load(path, **options)

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_instance(read, form):
    assert read(FORMS[form]) == EXPECTED


@pytest.mark.parametrize("name", ["jobs.tsv", "jobs.CSV", "jobs.txt"])
def test_excel_unicode_text_under_any_extension(read, name):
    assert read(CLEAN.replace(",", "\t").encode("utf-16"), name) == EXPECTED


def test_code_page_is_guessed_aloud_or_given(read):
    with pytest.warns(ReadingWarning, match="Windows-1252"):
        assert read(CLEAN.encode("cp1252")) == EXPECTED
    russian = CLEAN.replace("mélt", "плавка").encode("cp1251")
    assert read(russian, encoding="cp1251").tasks[0].name == "плавка"
    with pytest.raises(InstanceError, match="unknown encoding"):
        read(russian, encoding="russian")


def test_tasks_are_numbered_and_capacity_comes_from_outside(read):
    assert read("r,d,W,bmin,bmax\n0,4,6,1,2\n", capacity=3).tasks == (Task("1", 0, 4, 6, 1, 2),)
    assert read(CLEAN, capacity=3).capacity == 3


def one_task(separator, energy, deadline="4"):
    return f'r/d/W/bmin/bmax/B\n0/"{deadline}"/"{energy}"/1/2/3\n'.replace("/", separator)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("separator", "written", "value"),
    [
        (",", "1.250", 1.25),
        (",", "1,250.5", 1250.5),
        (";", "1.250,5", 1250.5),
        (";", "1 250", 1250),
    ],
)
def test_plain_numbers(read, separator, written, value):
    assert read(one_task(separator, written)).tasks[0].energy == value


@pytest.mark.parametrize(
    ("separator", "written", "other", "value"),
    [(";", "1,250", "4", 1.25), (";", "1.250", "4,5", 1250), (",", "1,250", "4.5", 1250)],
)
def test_likely_reading_is_announced(read, separator, written, other, value):
    with pytest.warns(ReadingWarning, match=f"energy {written} was read as"):
        assert read(one_task(separator, written, other)).tasks[0].energy == value


ERRORS = {
    "row 2: energy 1.250 is ambiguous": one_task(";", "1.250"),
    "row 2: energy 1,250 is ambiguous": one_task(",", "1,250"),
    "row 3: there are 9 cells under 8 headers": CLEAN.replace("12.25", "12,25"),
    "row 3: there are 7 cells under 6": "r,d,W,bmin,bmax,note\n0,4,6,1,2,\n0,4,6,5,7,8,\n",
    "row 3: there are 5 cells under 6": "r,d,W,bmin,bmax,B\n0,4,6,1,2,9\n0,4,6,2,9\n",
    "deadline is missing; add --column deadline=dedline": CLEAN.replace("deadline", "dedline"),
    "efficiency is missing; is 'efficency'": CLEAN.replace("efficiency", "efficency"),
    "row 2: the column 'curve' holds an efficiency": CLEAN.replace("efficiency", "curve"),
    "the column energy is missing": CLEAN.replace("energy", "price"),
    "'energy' and 'w' both give energy": CLEAN.replace("capacity", "w"),
    "deadline is in weeks, which does not fit": CLEAN.replace(
        "release,deadline", "release (h),deadline (weeks)"
    ),
    "no header": CLEAN.replace(HEADER, ""),
    "no tasks": HEADER,
    "is empty": " \n",
    "capacity is missing.*--capacity": CLEAN.replace("capacity", "price"),
    "capacity is 10 in row 2 but 12 in row 3": CLEAN.replace(",,10", ",,12"),
    "row 3: energy is missing": CLEAN.replace("12.25", ""),
    "row 3: energy is 'NaN'; give a finite": CLEAN.replace("12.25", "NaN"),
    "row 3: energy is inf": CLEAN.replace("12.25", "1e999"),
    "row 3: task 'hold': energy is negative": CLEAN.replace("12.25", "-1"),
    "row 3: release is '08:00'; give a finite number": CLEAN.replace("1.125", "08:00"),
    "row 3: task 'hold': deadline 8 is before release 9": CLEAN.replace("1.125", "9"),
    "row 3: duplicate name 'mélt'": CLEAN.replace("hold", "mélt"),
    "row 3: name is missing": CLEAN.replace("hold", ""),
    "row 4: 'Total' is the sum": CLEAN + "Total,1.125,14.5,40.25,1.5,9,,\n",
    "row 3: the file looks truncated": CLEAN.removesuffix(",,10\n"),
    "row 2: a quote is never closed": CLEAN.replace(",10\n", ',"10\n', 1),
    "row 2: efficiency is '0.9'; give points": CLEAN.replace("1:3 3:7.5 5:9", "0.9"),
    "row 2: task 'mélt': efficiency is falling from 3 ": CLEAN.replace("3:7.5", "3:2"),
    "row 2: task 'mélt': efficiency is falling": CLEAN.replace("5:9", "5:7"),
    "row 2: task 'mélt': efficiency is discontinuous": CLEAN.replace("3:7.5", "3:7.5 3:8"),
    "row 2: task 'mélt': efficiency .* too short": CLEAN.replace(" 5:9", ""),
    "truncated or not utf-16": CLEAN.encode("utf-16")[:-1],
    "save the sheet as CSV": b"PK\x03\x04workbook",
    "more rows than the limit": HEADER + "\na" * 100_001,
}


@pytest.mark.parametrize("message", ERRORS)
def test_error_names_the_file_and_the_cause(read, message):
    with pytest.raises(InstanceError, match=rf"jobs\.csv: .*{message}"):
        read(ERRORS[message])


def test_a_default_curve_fills_only_the_empty_cells(read):
    tasks = read(CLEAN, defaults={"efficiency": "0:0 4:2"}).tasks
    assert [task.efficiency for task in tasks] == [EXPECTED.tasks[0].efficiency, ((0, 0), (4, 2))]


def test_a_foreign_unit_is_kept_if_all_of_its_kind_have_it(read):
    text = "r (weeks),d (Weeks),W,bmin (t),bmax,B (t)\n0,4,6,1,2,3\n"
    assert read(text) == Instance(3, [Task("1", 0, 4, 6, 1, 2)], "jobs")
    with pytest.raises(InstanceError, match="min_usage is in t, which does not fit"):
        read(text.replace("B (t)", "B (kg)"))


def test_rounding_noise_in_a_curve_is_accepted(read):
    instance = read(CLEAN.replace("1:3 3:7.5 5:9", "1:0.33333 2:0.66666 5:1.66667"))
    assert cecsp.solve(instance.with_load(0.3)).status == "feasible"


def test_frame_gives_the_same_instance_as_the_file(read, tmp_path):
    read(CLEAN)
    frame = pd.read_csv(tmp_path / "jobs.csv")
    curves = frame.assign(efficiency=[[(1, 3), (3, 7.5), (5, 9)], None])
    padded = frame.reindex(range(3))
    for form in (frame, frame.convert_dtypes(), frame.set_index("name"), curves, padded):
        assert cecsp.from_frame(form, name="jobs") == EXPECTED


def test_frame_errors_name_the_row():
    frame = pd.DataFrame({"r": 0, "d": 4, "W": [6, None], "bmin": 1, "bmax": 2})
    with pytest.raises(InstanceError, match="row 1: energy is missing"):
        cecsp.from_frame(frame, capacity=3)
    with pytest.raises(InstanceError, match="not a DataFrame"):
        cecsp.from_frame({"r": [0]})


def load_row(tmp_path, header, row):
    path = tmp_path / "row.csv"
    path.write_text(f"{header}\n{row}\n")
    return cecsp.load(path, capacity=10)


@pytest.mark.parametrize(
    ("units", "deadline", "energy"),
    [
        ("min kWh kW", 0.1, 10),
        ("h MWh kW", 6, 1e4),
        ("s Wh W", 1 / 600, 10),
        ("d Wh kW", 144, 0.01),
    ],
)
def test_energy_becomes_usage_times_time(tmp_path, units, deadline, energy):
    header = "r ({0}),d ({0}),W ({1}),bmin ({2}),bmax ({2}),f".format(*units.split())
    with pytest.warns(ReadingWarning, match="converted"):
        task = load_row(tmp_path, header, "0,6,10,1,5,").tasks[0]
    assert task == Task("1", 0, deadline, energy, 1, 5)
    with pytest.raises(InstanceError, match="do not match"):
        load_row(tmp_path, header, "0,6,10,1,5,\n0,6,10,1,5,1:3 5:9")
    assert load_row(tmp_path, header, "0,6,10,1,5,1:3 5:9").tasks[0].rate(5) == 9


@pytest.mark.parametrize("curve", ["1:3; 5:9", "1 : 3  5 : 9", "[[1, 3], [5, 9]]", "(1,3) (5,9)"])
def test_a_curve_in_any_spelling_is_never_ignored(tmp_path, curve):
    with pytest.raises(InstanceError, match="name it efficiency"):
        load_row(tmp_path, "r,d,W,bmin,bmax,curve", f'0,6,10,1,5,"{curve}"')
    task = {"name": "a", "r": 0, "d": 6, "W": 10, "bmin": 1, "bmax": 5, "curve": curve}
    with pytest.raises(InstanceError, match="name it efficiency"):
        cecsp.from_dict({"capacity": 10, "tasks": [task]})


@pytest.mark.parametrize("remark", ["08:30", "08:30-10:00", "2024-01-05 08:30", "at 8:00 9:00"])
def test_times_of_day_are_no_curve(tmp_path, remark):
    assert load_row(tmp_path, "r,d,W,bmin,bmax,note", f"0,6,10,1,5,{remark}").tasks[0].energy == 10


def test_a_weight_is_not_taken_for_the_energy(tmp_path):
    with pytest.raises(InstanceError, match="both give energy"):
        load_row(tmp_path, "r,d,w,E,bmin,bmax", "0,6,2,10,1,5")


def test_full_width_brackets_hold_a_unit(tmp_path):
    header = "r\uff08h\uff09,d\uff08h\uff09,W,bmin,bmax"
    assert load_row(tmp_path, header, "0,6,10,1,5").tasks[0].deadline == 6
