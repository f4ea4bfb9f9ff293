"""Each way in which a program exports sessions gives the same instance, or a clear error."""

import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest

import cecsp
from cecsp import Instance, InstanceError, ReadingWarning, Task
from cecsp.cli import main
from cecsp.instances import discover
from tests.instances.test_formats import write

pytestmark = pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")

OSLO = ZoneInfo("Europe/Oslo")
HEADER = "Vehicle,Arrival,Departure,Energy (kWh),Max power (kW)"
ROWS = [
    ("bus", datetime(2026, 3, 28, 18, 30), datetime(2026, 3, 29, 6, 0), 260.5, 60),
    ("van", datetime(2026, 3, 28, 9, 15), datetime(2026, 3, 29, 0, 0), 41, 22),
]
OPTIONS = {"capacity": 80, "defaults": {"min_usage": 4}, "timezone": "Europe/Oslo"}
TASKS = (Task("bus", 18.5, 29, 260.5, 4, 60), Task("van", 9.25, 24, 41, 4, 22))
EXPECTED = Instance(80, TASKS, "jobs", origin="2026-03-28T00:00:00+01:00", timezone="Europe/Oslo")


def table(form=str, header=HEADER, energy=str):
    spell = (lambda moment: moment.strftime(form)) if isinstance(form, str) else form
    rows = [f'{name},"{spell(a)}","{spell(b)}",{energy(w)},{most}' for name, a, b, w, most in ROWS]
    return "\n".join([header, *rows, ""])


def serial(moment):
    return f"{(moment - datetime(1899, 12, 30)) / timedelta(days=1):.10f}"


def in_utc(moment):
    return moment.replace(tzinfo=OSLO).astimezone(UTC)


CLEAN = table()
FORMS = {
    "clean": CLEAN,
    "ISO": table(datetime.isoformat),
    "compact ISO": table("%Y%m%dT%H%M"),
    "offsets": table(lambda t: t.replace(tzinfo=OSLO).isoformat()),
    "Z": table(lambda t: f"{in_utc(t):%Y-%m-%dT%H:%M:%S}.000Z"),
    "GMT+1": table(lambda t: f"{in_utc(t) + timedelta(hours=1):%Y-%m-%d %H:%M} GMT+1"),
    "abbreviations": table(lambda t: f"{t.replace(tzinfo=OSLO):%m/%d/%Y %H:%M %Z}"),
    "UTC in the header": table(
        lambda t: f"{in_utc(t):%F %R}",
        HEADER.replace("al,", "al (UTC),").replace("ure,", "ure_utc,"),
    ),
    "day first": table("%d/%m/%Y %H:%M"),
    "month first, 12 hours": table("%m/%d/%Y %I:%M %p"),
    "a.m.": table(lambda t: f"{t:%m/%d/%y, %I:%M}\u202f{'a' if t.hour < 12 else 'p'}.m."),
    "points": table("%d.%m.%Y %H:%M:%S"),
    "points in the time": table("%d.%m.%Y %H.%M"),
    "year first, slashes": table("%Y/%m/%d %H:%M"),
    "month names": table("%a, %d %b %Y %H:%M"),
    "month names with dashes": table("%d-%b-%y %H:%M"),
    "a short year first, by the header": table(
        "%y-%m-%d %H:%M", HEADER.replace("Arrival", "Arrival (yy-mm-dd)")
    ),
    "Japanese": table("%Y年%m月%d日 %H:%M"),
    "24:00": CLEAN.replace("2026-03-29 00:00", "2026-03-28 24:00"),
    "a spreadsheet's days": table(serial),
    "Unix time": table(lambda t: int(in_utc(t).timestamp())),
    "days beside clock times": table(
        '%d/%m/%Y","%H:%M',
        HEADER.replace("Arrival,Departure", "Start date,Start time,End date,End time"),
    ),
    "days that name the fields": table(
        '%d-%b-%Y","%H:%M', HEADER.replace("Arrival,Departure", "Arrival,Time,Departure,Time")
    )
    .upper()
    .replace("BUS", "bus")
    .replace("VAN", "van"),
    "digits": table("%Y%m%d%H%M"),
    "watt-hours": table(header=HEADER.replace("kWh", "watt-hours"), energy=lambda w: w * 1000),
    "Wh DC": table(header=HEADER.replace("kWh", "Wh DC"), energy=lambda w: w * 1000),
    "one day for both times": "Vehicle,Day,Start,End,kWh,Pmax\n"
    "bus,2026-03-28,18:30,6:00,260.5,60\n"
    "van,2026-03-28,9:15 am,12 AM,41,22\n",
    "Wh": table(header=HEADER.replace("kWh", "Wh"), energy=lambda w: w * 1000),
    "units in words": table(
        header="Vehicle,Arrival,Departure,Energy (Wh),Max Power (K W)", energy=lambda w: w * 1000
    ),
    "units without brackets": table(
        header="vehicle,arrival,departure,energy_wh,max_power_kw", energy=lambda w: w * 1000
    ),
    "a row of units": table(
        header="Vehicle,Arrival,Departure,Energy,Pmax\n,,,[Wh],kW", energy=lambda w: w * 1000
    ),
    "units after numbers": CLEAN.replace("260.5", "260.5 kWh").replace(",41,22", ",41000Wh,22 kW"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "title and facts": "Sessions\nSite,North\nMade,2026-04-01\n\n" + CLEAN,
    "a fence": f"```csv\n{CLEAN}```\n",
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="jobs.csv", **options):
        return cecsp.load(write(tmp_path / name, content), **OPTIONS | options)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_same_instance(read, form):
    assert read(FORMS[form]) == read(FORMS[form], "jobs.txt") == EXPECTED


def window(read, release, deadline, **options):
    task = read(f"start,end,kWh,Pmax\n{release},{deadline},1,9\n", **options).tasks[0]
    return task.release, task.deadline


def test_windows(read):
    assert window(read, "22:00", "6:30") == window(read, "10 PM", "30:30") == (22, 30.5)
    assert window(read, "2200", "0630") == window(read, "22.00", "06.30") == (22, 30.5)
    assert window(read, "25:00", "30:00") == window(read, "25:00", "6:00") == (25, 30)
    assert window(read, "2026-03-28 22:00", "06:00") == (22, 29)
    assert window(read, "2026-03-28 22:00", "2026-03-29 06:00", timezone=None) == (22, 30)
    assert window(read, "2026-10-25 02:45", "2026-10-25 02:15") == (2.75, 3.25)
    with pytest.warns(ReadingWarning, match="row 2: a time occurs twice"):
        assert window(read, "2026-10-25 02:30", "2026-10-25 04:00") == (2.5, 5)


def test_an_order_that_no_date_tells_is_never_guessed_silently(read):
    dates = "01/02/2026 8:00", "02/02/2026 8:00"
    with pytest.raises(InstanceError, match=r"row 2: 01/02/2026 may have.*--date-order"):
        window(read, *dates)
    assert window(read, *dates, date_order="day-first") == (8, 32)
    assert window(read, *dates, date_order="month-first") == (8, 8 + 31 * 24)
    with pytest.warns(ReadingWarning, match="read with the day first"):
        assert window(read, *(each.replace("/", ".") for each in dates)) == (8, 32)


ERRORS = {
    "has the day first, but 03/29/2026 in row 2": (
        table("%d/%m/%Y %R").replace("29/03", "03/29"),
        {},
    ),
    "row 2: deadline .* does not exist in Europe/Oslo": (CLEAN.replace("06:00", "02:30"), {}),
    "row 2: deadline is '2026-29-03": (CLEAN.replace("03-29 06", "29-03 06"), {}),
    "row 2: deadline is 'March 29 6:00'": (
        CLEAN.replace("2026-03-29 06:00:00", "March 29 6:00"),
        {},
    ),
    "row 2: .*--timezone in which it is PDT": (CLEAN.replace("06:00:00", "06:00 PDT"), {}),
    "some dates have an offset": (CLEAN.replace("06:00:00", "06:00Z"), {"timezone": None}),
    "max_usage is in A": (CLEAN.replace("(kW)", "(A)"), {}),
    "max_usage is in Amps": (CLEAN.replace("(kW)", "(Amps)"), {}),
    "max_usage is in A,": (
        CLEAN.replace("Max power (kW)", "current_A"),
        {"columns": {"max_usage": "current_A"}},
    ),
    "'Duration' is a duration": (
        CLEAN.replace("Departure", "Duration"),
        {"columns": {"deadline": "Duration"}},
    ),
    "row 3: energy cannot be in kW": (CLEAN.replace(",41,", ",41 kW,"), {}),
    "add --column energy=El_kWh": (CLEAN.replace("Energy (kWh)", "El_kWh"), {}),
    "or --default min_usage=VALUE\n.*'Vehicle', 'Arrival'": (CLEAN, {"defaults": {}}),
    "several columns may give energy": (
        CLEAN.replace("Vehicle", "kWh requested").replace("Energy", "Delivered energy"),
        {},
    ),
    "no column has the header 'Wh'": (CLEAN, {"columns": {"energy": "Wh"}}),
    "'power' is no field": (CLEAN, {"defaults": {"power": 3}}),
    "timezone 'Oslo' is not known": (CLEAN, {"timezone": "Oslo"}),
    "26-03-28 may have the year first": (table("%y-%m-%d %R"), {}),
    "row 2: release is 'Mon 28 Mar": (table("Mon %d %b %Y %R"), {}),
    "row 3: the zone of release is missing": (
        "start,end,kWh,Pmax,tz\n2026-03-28,2026-03-29,1,9,UTC\n2026-03-28,2026-03-29,1,9,\n",
        {},
    ),
    "the energy or the states of charge, and not both": (
        CLEAN,
        {"columns": {"energy": "Energy"}, "defaults": {"soc_end": 80}},
    ),
    "is in km; give states of charge in percent": (
        "start,end,Pmax,Battery,SoC in (km),SoC out\n8:00,9:00,9,60,20,70\n",
        {},
    ),
    "date_order must be": (CLEAN, {"date_order": "American"}),
    "where is 'North'; give a dict with a header": (CLEAN, {"where": "North"}),
    "damaged workbook": (b"PK\x03\x04", {}),
}


@pytest.mark.parametrize("message", ERRORS)
def test_error(read, message):
    content, options = ERRORS[message]
    with pytest.raises(InstanceError, match=message):
        read(content, **options)


def test_own_headers_and_defaults(read):
    text = table(header="Wer,Von,Bis,Menge,Leistung", energy=lambda w: w * 1000)
    columns = {"name": "wer", "release": "Von", "deadline": "Bis", "max_usage": "Leistung"}
    defaults = {"min_usage": "4kW", "max_usage": 22}
    options = {"columns": columns | {"energy": "Menge (Wh)"}, "defaults": defaults}
    with pytest.warns(ReadingWarning, match="converted energy from Wh to kWh"):
        assert read(text.replace(",22\n", ",NA\n"), **options) == EXPECTED


def test_a_table_in_watts_stays_in_watts_and_says_so(read):
    watts = CLEAN.replace("(k", "(")
    with pytest.warns(ReadingWarning, match="table is in W, and so is the given"):
        assert read(watts) == EXPECTED
    assert read(watts, capacity="0.5 kW").capacity == 500


@pytest.mark.parametrize(("unit", "size"), [("W", 1000), ("Watts", 1000), ("MW", 0.001)])
def test_plain_numbers_that_look_like_kw_get_no_verdict(read, unit, size):
    text = f"start,end,kWh,Pmax ({unit})\n8:00,9:00,40,{150 * size}\n"
    free = {"min_usage": 0}
    for options, fix in [
        ({"capacity": 172.5, "defaults": free}, "--capacity 172.5kW"),
        ({"capacity": None, "defaults": free | {"capacity": 172.5}}, "--capacity 172.5kW"),
        ({"capacity": "172.5kW", "defaults": {"min_usage": 11}}, "min_usage"),
    ]:
        with pytest.raises(InstanceError, match=fix):
            read(text, **options)
    for capacity in ("172.5kW", 172.5 * size):
        assert read(text, capacity=capacity, defaults=free).capacity == pytest.approx(172.5 * size)
    in_watts = read(text, capacity="172.5W", defaults=free)
    assert in_watts.capacity == pytest.approx(0.1725 * size)


def test_the_days_of_clock_times_are_never_dropped(read):
    def spans(header, first, second, **columns):
        text = f"start,end,kWh,Pmax,{header}\n8:00,9:00,1,9,{first}\n8:00,9:00,1,9,{second}\n"
        return [(task.release, task.deadline) for task in read(text, columns=columns).tasks]

    for day in ("{}-MAR-26", "3/{}/2026 12:00:00 AM", "2026-03-{}T00:00:00.000"):
        assert spans("Date", day.format(14), day.format(15)) == [(8, 9), (32, 33)]
    for days in (("Mon", "Tue"), (1, 2), ("14/03", "15/03"), ("2026-03-14", "")):
        with pytest.raises(InstanceError, match=r"jobs\.csv: .*day"):  # the path has it too
            spans("Day", *days)
    assert spans("Day", 1, 2, release_day="") == [(8, 9)] * 2
    both = ["2026-03-14,2026-03-16"] * 2
    assert spans("In,End date", *both, release_day="In") == [(8, 57)] * 2
    with pytest.raises(InstanceError, match="--column deadline_day=Ut"):
        spans("Inn,Ut", *both, release_day="Inn")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end,kWh\n22:00,6:00,1\n0:30,6:00,1\n", "row 3 was put in the morning before"),
        ("start,end,kWh,Max rate (kW)\n1:00,6:00,1,3\n", "not read; if it gives max_usage"),
        ("start,end,kWh,Out\n2026-03-14,2026-03-15,1,7:00\n", "'end' has no time of day"),
    ],
)
def test_a_doubtful_reading_is_announced(read, text, message):
    with pytest.warns(ReadingWarning, match=message):
        read(text, defaults={"min_usage": 1, "max_usage": 9})


@pytest.mark.filterwarnings("error")
def test_ignored_columns_stay_ignored(read):
    text = "r,d,W,bmin,bmax,arrival,weight\n0,4,6,1,2,2026-03-28,3\n"
    assert read(text) == Instance(80, [Task("1", 0, 4, 6, 1, 2)], "jobs")
    assert read(text, columns={"weight": "weight"}).tasks[0].weight == 3


def test_broken_rows_are_named_at_once_and_skipped_only_on_request(read):
    slow = "slow,2026-03-28 10:00,2026-03-28 11:00,23,22\n"
    broken = "early,2020-01-01 10:00,NA,5,22\nshifted,2026-03-28 10:00,2026-03-28 12:00,5,5,22\n"
    assert len(read(CLEAN + slow).tasks) == 3
    with pytest.raises(InstanceError, match=r"(?s)2 rows.*row 5: deadline.*row 6: there are 6"):
        read(CLEAN + slow + broken)
    with pytest.warns(ReadingWarning, match=r"(?s)skipped 3 of 5.*row 4.*row 5.*row 6"):
        assert read(CLEAN + slow + broken, skip_bad_rows=True) == EXPECTED


def test_the_origin_is_that_of_the_first_release_that_is_kept(read):
    text = CLEAN.replace("bus", "empty,2026-03-01 10:00,2026-03-01 11:00,0,22\nbus")
    assert read(text, skip_bad_rows=True) == EXPECTED


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


SHEET = [HEADER.split(","), *ROWS]
WORKBOOKS = {
    "clean": {"Data": SHEET},
    "a later sheet": {"Notes": [["Made", "today"], ["Rows", 2]], "Data": SHEET},
    "a title, and a margin": {"Data": [["Sessions"], [], *([None, *row] for row in SHEET)]},
    "all as text": {"Data": [[str(cell).replace(".", ",") for cell in row] for row in SHEET]},
    "a row of units": {"Data": [SHEET[0], [None, None, None, "kWh", "kW"], *ROWS]},
}


@pytest.mark.parametrize("form", WORKBOOKS)
def test_workbook(tmp_path, form):
    assert cecsp.load(workbook(tmp_path / "jobs.xlsx", **WORKBOOKS[form]), **OPTIONS) == EXPECTED


def test_a_sheet_is_chosen_by_name(tmp_path):
    path = workbook(tmp_path / "jobs.xlsx", April=SHEET[:2], March=SHEET)
    assert cecsp.load(path, **OPTIONS, sheet="march") == EXPECTED
    for sheet in (None, "May"):
        with pytest.raises(InstanceError, match="'April', 'March' with --sheet"):
            cecsp.load(path, **OPTIONS, sheet=sheet)


def test_frames():
    frame = pd.DataFrame(ROWS, columns=SHEET[0])
    zoned = frame.assign(**{c: frame[c].dt.tz_localize(OSLO) for c in ("Arrival", "Departure")})
    assert cecsp.from_frame(frame, name="jobs", **OPTIONS) == EXPECTED
    assert cecsp.from_frame(zoned, name="jobs", **OPTIONS | {"timezone": None}) == EXPECTED
    with pytest.raises(InstanceError, match="row 1: deadline is missing"):
        cecsp.from_frame(frame.assign(Departure=[ROWS[0][2], pd.NaT]), **OPTIONS)


def test_a_frames_days_and_text_among_them():
    days = {"start": [date(2026, 3, 28), "29/03/2026"], "end": date(2026, 3, 30)}
    with pytest.warns(ReadingWarning, match="row 1: 29/03/2026 is text among dates"):
        instance = cecsp.from_frame(pd.DataFrame(days).assign(kWh=1, Pmax=9), **OPTIONS)
    assert [(task.release, task.deadline) for task in instance.tasks] == [(0, 47), (24, 47)]


def test_a_folder_holds_exports_but_neither_series_nor_schedules(tmp_path):
    found = [write(tmp_path / "a.csv", CLEAN), workbook(tmp_path / "b.xlsx", Data=SHEET)]
    write(tmp_path / "load.csv", "time,load\n0,1\n")
    write(tmp_path / "plan.csv", "task,start,end,usage\na,0,1,2\n")
    workbook(tmp_path / "notes.xlsx", One=[["to do"]], Two=[["a", "b"], [1, 2]])
    assert discover(tmp_path)[0] == found


def test_check_takes_the_options(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.csv", "In,end,kWh\n1:00,3:00,4\n")
    write(tmp_path / "plan.csv", "task,start,end,usage\n1,1,3,2\n")
    line = "check a.csv plan.csv --capacity 3kW --default min_usage=1 --default max_usage=2"
    assert main([*line.split(), "--column", "release=In"]) == 0
    assert main([*line.split(), "--column", "In"]) == 2
    assert "names no field" in capsys.readouterr().err


def test_reading_a_table_imports_nothing_heavy(tmp_path):
    path = write(tmp_path / "a.csv", CLEAN)
    script = f"import cecsp, sys; cecsp.load(sys.argv[1], **{OPTIONS}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-Wignore", "-c", script, path], text=True)
    assert not {"pandas", "hydra", "matplotlib", "openpyxl", "numpy"} & set(loaded.split())
