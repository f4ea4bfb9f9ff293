"""Series whose values need more than their own row to be read."""

import json
from datetime import datetime, timedelta

import pytest

from cecsp import InstanceError, ReadingWarning
from cecsp.instances import read_series

pytestmark = pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")
HOURS = [f"{datetime(2027, 2, 16, 8) + timedelta(hours=n):%F %R}" for n in range(10)]


@pytest.fixture
def read(tmp_path):
    def read(field, *lines, **options):
        (tmp_path / "series.csv").write_text("\n".join(lines) + "\n")
        return read_series(tmp_path / "series.csv", field, **options)

    return read


def values(series):
    return [each.value for each in series.intervals]


def test_a_total_without_a_unit_is_not_taken_for_power(read):
    lines = ["Datum,Normaal", *(f"{hour},{800 + 4 * n}" for n, hour in enumerate(HOURS))]
    with pytest.raises(InstanceError, match=r'"base_load_total=Normaal \(kWh\)"'):
        read("base_load", *lines)
    as_totals = read("base_load", *lines, columns={"base_load_total": "Normaal (kWh)"})
    assert values(as_totals) == [4] * 9
    assert values(read("base_load", *lines, columns={"base_load_total": ""}))[:2] == [800, 804]


def test_empty_cells_are_filled_only_by_a_default(read):
    lines = ["Start,Solar (kW)", *map("{},{}".format, HOURS, ["", 2, "", 3])]
    with pytest.raises(InstanceError, match="--default generation=0"):
        read("generation", *lines)
    assert values(read("generation", *lines, defaults={"generation": 0})) == [0, 2, 0, 3]


def test_a_meters_number_is_no_value(read):
    rows = (f"55501234567,0.{n % 3 + 1},Import (kW),{hour}" for n, hour in enumerate(HOURS))
    series = read("base_load", "Meter,Reading,Type,End", *rows)
    assert (series.unit, values(series)[:2]) == ("kW", [0.1, 0.2])


def test_a_currency_under_the_header_keeps_its_unit(read):
    assert read("prices", "Start,Price (EUR/MWh)", ",€", *(f"{h},96" for h in HOURS)).unit == "MWh"


def test_a_fact_above_a_series_is_not_its_header(read):
    series = read("prices", "Time zone,UTC", *(f"{hour},0.2" for hour in HOURS))
    assert (series.has_zone, len(series.intervals)) == (True, 10)


def test_times_that_may_be_ends_are_announced_as_starts(read):
    with pytest.warns(ReadingWarning, match="--column generation_end=time"):
        read("generation", "time,kW", *(f"{hour},5" for hour in HOURS))


def test_numbered_periods_need_a_whole_day(read):
    rows = [f"2027/02/16,{n},{10 + n % 7}.5" for n in range(1, 49)]
    first = read("prices", "Dag,Code,Prijs", *rows).intervals[0]
    assert (first.start % 86400, first.end - first.start, first.value) == (0, 1800, 11.5)
    with pytest.raises(InstanceError, match="'Code' counts up to 15"):
        read("prices", "Dag,Code,Prijs", *rows[:15])


def test_a_row_may_hold_a_whole_day(read):
    header = "Date," + ",".join(f"{hour:02}:00" for hour in range(24))
    days = [f"2027-02-{day}," + ",".join(str(day + n) for n in range(24)) for day in (16, 17)]
    assert values(read("prices", header, *days)) == [*range(16, 40), *range(17, 41)]


def hourly(*cells):
    return [*map("{},{}".format, HOURS, cells)]


def clock_hours(series):
    return [each.start % 86400 / 3600 for each in series.intervals]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Start", "'2027-02-16 {:02}:00"),
        ("Start", '"=""2027-02-16 {:02}:00"""'),
        ("Start", "16.02.2027 kl. {:02}:00"),
        ("Start", "20270216{:02}"),
        ("Date,Time", "2027-02-16,{:02}00"),
        ("Date,Time", "2027-02-16,{:02}.00"),
        ("Date,Period", "2027-02-16,{0}.00 - {1}.00"),
    ],
)
def test_spellings_of_a_time(read, header, form):
    rows = (f"{form.format(hour, hour + 1)},5" for hour in (8, 9, 10))
    assert clock_hours(read("base_load", f"{header},Load (kW)", *rows)) == [8, 9, 10]


def test_decimal_hours_are_no_clock_times(read):
    rows = (f"2027-02-16,{hour},5" for hour in ("08.00", "08.50", "09.00"))
    with pytest.raises(InstanceError):
        read("base_load", "Date,Time (h),Load (kW)", *rows)


def test_times_that_cannot_be_read_are_quoted(read):
    with pytest.raises(InstanceError, match="16 févr"):
        read("prices", "Time,Price", *(f"16 févr. 2027 0{hour}:00,5" for hour in (8, 9)))


@pytest.mark.parametrize(
    ("header", "first"), [("Eindtijd", 7), ("Sluttid", 7), ("Koniec", 7), ("Tijd Eindhoven", 8)]
)
def test_words_for_an_end(read, header, first):
    assert clock_hours(read("base_load", f"{header},kW", *hourly(5, 6, 4)))[0] == first


def test_hours_from_1_to_24_are_announced_as_starts(read):
    with pytest.warns(ReadingWarning, match="--column prices_end=Hour"):
        read("prices", "Hour,Price", *(f"{hour},0.2" for hour in range(1, 25)))


@pytest.mark.parametrize(
    ("title", "has_zone"),
    [
        ("Load profile (UTC)", True),
        ("All times are UTC", True),
        ("Tijdzone: Europe/Amsterdam", True),
        ("Made on 2027-03-01 10:00 (UTC)", False),
        ("Times are local", False),
        ("Times in local time, not UTC", False),
        ("Times are converted from UTC to local time", False),
        ("Timestamps are the start of each interval", False),
    ],
)
def test_a_zone_in_a_title(read, title, has_zone):
    assert read("base_load", title, "Start,kW", *hourly(5, 6, 4)).has_zone == has_zone


@pytest.mark.parametrize(
    ("top", "unit"),
    [
        (["Start,Load (MW-h)"], "MWh"),
        (["Start,Load (kW.h)"], "kWh"),
        (["Start,Load (\u041c\u0412\u0442)"], "MW"),
        (["Start,Load (\u043a\u0412\u0442·\u0447)"], "kWh"),
        (["All values are MW", "Start,Load"], "MW"),
    ],
)
def test_spellings_of_a_unit(read, top, unit):
    assert read("base_load", *top, *hourly(5, 6, 4)).unit == unit


@pytest.mark.parametrize(
    ("top", "cells", "message"),
    [
        (["Start,Load (0.1 kWh)"], [5, 6, 4], "multiples of its unit"),
        (["Multiplier: 40", "Start,Load (kW)"], [5, 6, 4], "may be a factor"),
        (["Start,Forbruk"], [5, 6, 4], "unit"),
        (["Start,kW,Direction"], ["5,A", "6,B", "4,A"], "both directions"),
        (["Start,kWh,Duration (min)"], ["5,15", "6,15", "4,15"], "60 min apart"),
        (["Start,Register (kWh)"], [33000, 33000, 33001], "running total"),
    ],
)
def test_values_in_doubt_are_refused(read, top, cells, message):
    with pytest.raises(InstanceError, match=message):
        read("base_load", *top, *hourly(*cells))


@pytest.mark.parametrize(
    ("top", "cells"),
    [
        (["Multiplier: 1", "Start,Load (kW)"], [5, 6, 4]),
        (["Start,kW,Wind direction"], ["5,NE", "6,SW", "4,NE"]),
        (["Start,kWh,Duration (min)"], ["5,60", "6,60", "4,60"]),
        (["Start,Reading,Record ID"], ["5,71", "6,75", "4,79"]),
        (["Start,Vertrag 7 (kW)"], [5, 6, 4]),
        (["Start,1.8.0 (kW)"], [5, 6, 4]),
    ],
)
def test_what_stands_beside_the_values_need_not_matter(read, top, cells):
    assert values(read("base_load", *top, *hourly(*cells))) == [5, 6, 4]


def test_a_count_of_the_rows_is_no_value(read):
    rows = (f"{n},{row}" for n, row in enumerate(hourly(5, 6, 4)))
    assert values(read("base_load", ",Start,Reading", *rows)) == [5, 6, 4]


@pytest.mark.parametrize(
    "header",
    ["Netzeinspeisung", "Solproduksjon", "To grid", "Net generation", "1-1:2.29.0", "Export usage"],
)
def test_words_for_generation(read, header):
    with pytest.raises(InstanceError, match="looks like generation"):
        read("base_load", f"Start,{header} (kW)", *hourly(5, 6, 4))


@pytest.mark.parametrize("word", ["Gesamtsumme", "Totalt"])
def test_a_sum_between_blocks_is_left_out(read, word):
    rows = hourly(5, 6, 4, 3)
    lines = ["Start,kW", *rows[:2], f"{word},11", "", "Start,kW", *rows[2:]]
    assert values(read("base_load", *lines)) == [5, 6, 4, 3]


def test_a_loggers_mark_is_no_value(read):
    with pytest.raises(InstanceError, match="-9999 seems to mark a missing value"):
        read("base_load", "Start,kW", *hourly(5, -9999, 4))
    assert values(read("base_load", "Start,W", *hourly(-5, -9999, 4))) == [-5, -9999, 4]


@pytest.mark.parametrize("at", [0, 4])
def test_a_zero_among_large_totals_is_no_reading(read, at):
    totals = [0 if n == at else 33000 + 4 * n for n in range(10)]
    with pytest.raises(InstanceError, match=f"row {at + 2}: the total"):
        read("base_load", "Time,Register (kWh)", *hourly(*totals))


def test_a_day_holds_for_the_empty_cells_below_it(read):
    rows = ["2027-02-16,22:00,5", ",23:00,6", "2027-02-17,00:00,4", ",01:00,3"]
    with pytest.warns(ReadingWarning, match="empty cells below"):
        assert clock_hours(read("base_load", "Date,Start,kW", *rows)) == [22, 23, 0, 1]


def test_a_column_may_hold_a_whole_day(read):
    rows = [f"{hour:02}:00,{124 + hour},{100 + hour}" for hour in range(24)]
    header = "Start,2027-02-17,2027-02-16"
    assert values(read("prices", header, *rows)) == [*range(100, 148)]
    one_day = read("prices", header, *rows, columns={"prices": "2027-02-17"})
    assert values(one_day) == [*range(124, 148)]
    with pytest.raises(InstanceError):
        read("base_load", header, ",MW,kW", *rows)


@pytest.mark.parametrize(
    ("week", "weekend"),
    [("M-F", "S-S"), ("lundi-vendredi", "sam-dim"), ("Mon Tue Wed Thu Fri", "Sat Sun")],
)
def test_spellings_of_weekdays(read, week, weekend):
    rows = [f"{week},00:00,24:00,0.3", f"{weekend},00:00,24:00,0.1"]
    assert values(read("prices", "Days,From,To,Price", *rows)) == [0.3] * 5 + [0.1] * 2


def test_a_tariff_for_some_days_holds_on_all_only_if_named(read):
    lines = ["Rates for Mon-Fri", "From,To,Price", "00:00,07:00,0.1", "07:00,24:00,0.3"]
    with pytest.raises(InstanceError, match='--column "prices=Price'):
        read("prices", *lines)
    with pytest.warns(ReadingWarning, match="read as they stand"):
        assert values(read("prices", *lines, columns={"prices": "Price"})) == [0.1, 0.3]


def test_a_season_that_is_not_applied_is_announced(read):
    rows = ["Winter,00:00,07:00,0.1", "Winter,07:00,24:00,0.3"]
    with pytest.warns(ReadingWarning, match="whatever stands under 'Season'"):
        read("prices", "Season,From,To,Price", *rows)


def test_a_named_day_stays_on_its_date_beside_other_currencies(read):
    rows = [f"{hour:02}:00,{hour},{10 * hour}" for hour in range(24)]
    lines = [",EUR,SEK", "Time,2027-02-16,2027-02-17", *rows]
    series = read("prices", *lines, columns={"prices": "2027-02-16"})
    assert (series.kind, values(series)) == ("date", [*range(24)])


def test_the_only_date_without_an_offset_is_named(read):
    rows = [f"{hour}{'Z' if n else ''},5" for n, hour in enumerate(HOURS)]
    with pytest.raises(InstanceError, match="row 3 has an offset from UTC, and row 2 has none"):
        read("base_load", "Start,kW", *rows)


def test_bare_prices_under_a_header_in_cents_become_whole_units_too(read):
    series = read("prices", "Start,Price (ct/kWh)", *hourly(25, "€0.30", 28))
    assert values(series) == [0.25, 0.3, 0.28]


def test_numbered_parts_of_an_hour_are_not_only_offered_as_groups(read):
    rows = [f"2027-02-16,{1 + n // 4},{1 + n % 4},{20 + n}.5" for n in range(96)]
    with pytest.raises(InstanceError, match=r"--where Part=1.*parts of an hour.*DataFrame"):
        read("prices", "Date,Hour,Part,Price", *rows)


@pytest.fixture
def read_json(tmp_path):
    def read_json(wrap, key="value"):
        data = wrap([{"start": hour, key: n} for hour, n in zip(HOURS, (5, 6, 4), strict=False)])
        (tmp_path / "series.json").write_text(json.dumps(data))
        return read_series(tmp_path / "series.json", "base_load")

    return read_json


@pytest.mark.parametrize(
    "wrap",
    [lambda rows: {"meters": [{"unit": "W", "values": rows}]}, lambda rows: {"watts": rows}],
    ids=["a list of one record", "the list's key"],
)
def test_json_tells_the_unit_around_its_records(read_json, wrap):
    series = read_json(wrap)
    assert (series.unit, values(series)) == ("W", [5, 6, 4])


@pytest.mark.parametrize(
    ("wrap", "key", "message"),
    [
        (lambda rows: {"production": rows}, "kW", "looks like generation"),
        (lambda rows: {"load_profile": rows}, "solar_kW", "looks like generation"),
        (lambda rows: {"multiplier": 40, "rows": rows}, "kW", "may be a factor"),
    ],
)
def test_json_casts_doubt_around_its_records(read_json, wrap, key, message):
    with pytest.raises(InstanceError, match=message):
        read_json(wrap, key)
