"""Each way in which a base load or prices are exported gives the same steps, or a clear error."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pandas as pd
import pytest

import cecsp
from cecsp import InstanceError, ReadingWarning
from cecsp.instances import read_series
from tests.instances.test_exports import OSLO, serial, workbook
from tests.instances.test_formats import write

pytestmark = pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")

TASKS = "start,end,kWh,Pmin,Pmax (kW)\n2026-03-14 01:00,2026-03-14 02:30,1,0,9\n"
HALF = timedelta(minutes=30)
TIMES = [datetime(2026, 3, 14) + n * HALF for n in range(48)]
EXPECTED = ((1, 2.5), (1.5, 3.5), (2, 4.5))


def table(header, row):
    return "\n".join([header, *(row(time, n + 0.5) for n, time in enumerate(TIMES)), ""])


CLEAN = table("time,load (kW)", lambda t, v: f"{t},{v}")
LINES = CLEAN.splitlines(keepends=True)
FORMS = {
    "clean": CLEAN,
    "any headers": table("Wert;Zeit", lambda t, v: f"{v};{t:%d.%m.%Y %R}".replace(".5;", ",5;")),
    "facts above": "Meter,Main hall\nUnit,kW\n" + CLEAN,
    "a total": CLEAN + "Total,1152\n",
    "no values yet": CLEAN + "2026-03-15 00:00,-\n",
    "newest first": "".join(LINES[:1] + LINES[:0:-1]),
    "UTC": table("time_utc,load", lambda t, v: f"{t - 2 * HALF},{v}"),
    "offsets": table("time,load", lambda t, v: f"{t}+01:00,{v}"),
    "a spreadsheet's days": table("time,load", lambda t, v: f"{serial(t)},{v}"),
    "hours": table("hour,load", lambda t, v: f"{(v - 0.5) / 2},{v}"),
    "minutes": table("t (min),load", lambda t, v: f"{(v - 0.5) * 30},{v}"),
    "clock times": table("time,load", lambda t, v: f"{t:%R},{v}"),
    "day and time": table("day,time,load", lambda t, v: f"{t:%F,%R},{v}"),
    "two columns": table("Von,Bis,Last", lambda t, v: f"{t},{t + HALF},{v}"),
    "one interval": table("MTU (CET/CEST),load", lambda t, v: f"{t} - {t + HALF},{v}"),
    "clock intervals": table("day,slot,load", lambda t, v: f"{t:%F,%R}-{t + HALF:%R},{v}"),
    "ends at :59": table("from,to,load", lambda t, v: f"{t},{t + HALF - HALF / 30},{v}"),
    "ends, by the header": table("Interval end,load", lambda t, v: f"{t + HALF},{v}"),
    "ends, in brackets": table("Time (end of interval),load", lambda t, v: f"{t + HALF},{v}"),
    "watts in words": table("time,LoadWatts", lambda t, v: f"{t},{v * 1000}"),
    "a column of units": table(
        "DATE,START TIME,END TIME,USAGE,UNITS,COST",
        lambda t, v: f"{t:%F,%R},{t + HALF - HALF / 30:%R},{v / 2},kWh,$0.30",
    ),
    "ends, by midnight": table("date,Usage_kWh,kVarh", lambda t, v: f"{t + HALF},{v / 2},7"),
    "energy": table("time,Energy (kWh)", lambda t, v: f"{t},{v / 2}"),
    "watts": table("time,Load (W),Price (EUR/kWh)", lambda t, v: f"{t},{v * 1000},1"),
    "a unit in words": CLEAN.replace("kW", "K W"),
    "a row of units": table("time,load\n,W", lambda t, v: f"{t},{v * 1000}"),
    "units after numbers": table("time,load", lambda t, v: f"{t},{v * 1000} W"),
}


@pytest.fixture
def attach(tmp_path):
    def attach(series, field="base_load", tasks=TASKS, **options):
        if isinstance(series, str) and "\n" in series:
            series = write(tmp_path / "series.csv", series)
        options = {"timezone": "Europe/Oslo", field: series} | options
        return getattr(cecsp.load(write(tmp_path / "tasks.csv", tasks), 9, **options), field)

    return attach


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_same_steps(attach, tmp_path, form):
    assert attach(write(tmp_path / "form.csv", FORMS[form])) == EXPECTED


def test_python_values_and_workbooks(attach, tmp_path):
    steps = [(time, n + 0.5) for n, time in enumerate(TIMES)]
    frame = pd.DataFrame(steps, columns=["time", "load"])
    series = frame.set_index("time")["load"]
    book = workbook(tmp_path / "a.xlsx", Load=[["time", "kW"], *steps], More=[["a", "b"], [1, 2]])
    forms = [frame, series, series.to_frame(), series.tz_localize(OSLO).tz_convert(UTC)]
    for form in (*forms, steps, EXPECTED, f"{book}#Load"):
        assert attach(form) == EXPECTED


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Price [EUR/MWh]", "250"), ("price\n,€", "€0.25"), ("price", "250 EUR/MWh")],
)
def test_prices_are_for_the_tasks_unit(attach, header, cell):
    steps = attach(table(f"time,{header}", lambda t, v: f"{t},{cell}"), "prices")
    assert {price for _, price in steps} == {0.25}


def test_a_tariff_holds_for_every_day_by_the_clock(attach):
    tasks = TASKS.replace("03-14 01:00", "03-28 12:00").replace("03-14 02:30", "03-29 12:00")
    with pytest.warns(ReadingWarning, match="every day"):
        steps = attach("from,price\n06:00,3\n22:00,1\n", "prices", tasks)
    assert steps == ((6, 3), (22, 1), (29, 3))


def test_plain_steps_need_no_dates(attach):
    tasks = "r,d,W,bmin,bmax\n0,40,1,0,1\n"
    assert attach("time,load\n0,4\n8,6\n", tasks=tasks) == ((0, 4), (8, 6))
    with pytest.raises(InstanceError, match="dates, but the tasks have none"):
        attach(CLEAN, tasks=tasks)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_a_change_of_the_clocks_is_no_fault(tmp_path, day, hours, minutes):
    step, count = timedelta(minutes=minutes), hours * 60 // minutes
    first = datetime.fromisoformat(day).replace(tzinfo=OSLO).astimezone(UTC)
    times = [(first + n * step).astimezone(OSLO).replace(tzinfo=None) for n in range(count + 1)]
    forms = [
        [f"{a},1" for a in times[:-1]],
        [f"{a} - {b},1" for a, b in pairwise(times)],
        [f"{a} - {a + step},1" for a in times[:-1]],
    ]
    if hours == 23:
        forms.append([*forms[2][:2], f"{day} 02:00 - {day} 03:00,", *forms[2][2:]])
    for rows in forms:
        path = write(tmp_path / "a.csv", "\n".join(["MTU (CET),price", *rows, ""]))
        lengths = [each.end - each.start for each in read_series(path, "prices").intervals]
        assert lengths == [minutes * 60] * count


def test_days_that_follow_one_another_tell_the_order(tmp_path):
    rows = [f"0{day}/01/2026 {hour}:00,1" for day in (1, 2, 3) for hour in range(24)]
    path = write(tmp_path / "a.csv", "\n".join(["time,load", *rows, ""]))
    assert len(read_series(path, "base_load").intervals) == 72


ERRORS = {
    "row 5: there is a gap of 0.5 h": "".join(LINES[:4] + LINES[5:]),
    "row 5: .* repeats the time of row 4": "".join(LINES[:4] + LINES[3:]),
    "row 6: .* is before .* in row 5": "".join([*LINES[:4], LINES[5], LINES[4], *LINES[6:]]),
    r"row 5: .* is after the rows below it[^\n]*$": CLEAN.replace("14 01:30", "15 01:30"),
    "row 50: .* correct its day": CLEAN + LINES[1],
    "row 5: the value is missing": CLEAN.replace(",3.5", ","),
    "row 2: there is no value .* until 2026-03-14 01:30": "".join(LINES[:1] + LINES[4:]),
    "row 5: there is no value from 2026-03-14 02:00": "".join(LINES[:5]),
    "row 3: .* overlaps row 2": table("from,to,kW", lambda t, v: f"{t},{t + 2 * HALF},{v}"),
    "may be power or energy": CLEAN.replace("load (kW)", "Energy"),
    "is in kVA": CLEAN.replace("kW", "kVA"),
    "not evenly spaced": "".join(LINES[:3] + LINES[9:10]).replace("kW", "kWh"),
    "not clear which of 'a', 'b' is meant": table("t,a,b", lambda t, v: f"{t},1,2"),
}


@pytest.mark.parametrize("message", ERRORS)
def test_error_names_the_file_and_the_row(attach, message):
    with pytest.raises(InstanceError, match=rf"(?s)series\.csv: .*{message}"):
        attach(ERRORS[message])


def test_a_zone_on_one_side_only_is_refused(attach):
    with pytest.raises(InstanceError, match=r"zone of the tasks' dates .* --timezone"):
        attach(FORMS["offsets"], timezone=None)


@pytest.mark.parametrize(("header", "first"), [("Hour", 0), ("Hour ending", 1), ("Hour", 1)])
def test_whole_hours_beside_a_date(attach, header, first):
    rows = "".join(f"2026-03-14,{first + hour},{hour}\n" for hour in range(24))
    assert attach(f"Date,{header},kW\n{rows}") == ((1, 1), (2, 2))


def test_a_series_of_the_other_kind_is_refused(attach):
    with pytest.raises(InstanceError, match="is a price"):
        attach(CLEAN.replace("load (kW)", "Price (EUR/MWh)"))
    with pytest.raises(InstanceError, match="is a load"):
        attach(CLEAN, "prices")


def test_tasks_in_utc_do_not_put_a_series_there(attach):
    with pytest.raises(InstanceError, match="zone of the series' dates is not known"):
        attach(CLEAN, tasks=TASKS.replace("start", "start (UTC)"), timezone=None)


UNDATED = "r,d,W,bmin,bmax\n0,1,1,0,1\n"


@pytest.mark.parametrize(
    ("field", "series", "tasks", "message"),
    [
        ("prices", "Days,Price\nMon-Fri,3\nSat-Sun,1\n", UNDATED, "but the tasks have none"),
        ("base_load", "time,kWh\n0,4\n1,3\n2,5\n", UNDATED, "the times have no unit"),
        ("prices", "from,price\n06:00,3\n22:00,1\n", UNDATED.replace("0,1,1", "0,9e7,1"), "many"),
        ("generation", table("time,kW", lambda t, v: f"{t},{-v}"), TASKS, "is negative"),
        ("prices", CLEAN.replace("load (kW)", "EUR/MWh").replace(",3.5", ",$3"), TASKS, "in USD"),
        (
            "base_load",
            table("time,value,type", lambda t, v: f"{t},{v},Import ({'W' if v < 9 else 'kW'})"),
            TASKS,
            "'type' names several units; keep one with --where",
        ),
    ],
    ids=["weekdays", "energy", "long horizon", "negative", "two currencies", "two units"],
)
def test_a_series_that_cannot_be_placed_or_valued_is_refused(attach, field, series, tasks, message):
    with pytest.raises(InstanceError, match=message):
        attach(series, field, tasks, timezone=None)


def test_options_that_name_no_one_series_are_refused(attach):
    with pytest.raises(InstanceError, match="and not both"):
        attach(CLEAN, columns={"base_load": "load", "base_load_total": "meter"})
    with pytest.raises(InstanceError, match="give base_load or generation or prices"):
        read_series([(0, 1)], "load")


def test_times_are_converted_to_the_unit_of_the_tasks(attach):
    tasks = "release (h),deadline (h),energy,min_usage,max_usage\n0,1,1,0,1\n"
    with pytest.warns(ReadingWarning, match="converted the times from min to h"):
        assert attach("t (min),load\n0,4\n30,6\n", tasks=tasks) == ((0, 4), (0.5, 6))


def test_a_row_that_begins_the_next_day_is_left_out(attach):
    rows = "".join(f"{hour:02}:00,{hour}\n" for hour in range(25))
    with pytest.warns(ReadingWarning, match="left out row 26, which begins the next day"):
        assert attach(f"Start,price\n{rows}", "prices") == ((1, 1), (2, 2))
