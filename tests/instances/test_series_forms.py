"""Series whose values need more than their own row to be read."""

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
