"""Sums of registers, running totals, and what is said where no option helps."""

import os
import re
import subprocess
import sys
import warnings
from datetime import datetime, timedelta

import pytest

import cecsp
from cecsp import InstanceError, ReadingWarning

pytestmark = pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")
HEADER = "release,deadline,energy (kWh),min_usage (kW),max_usage (kW)"
MIDNIGHT = datetime(2026, 3, 2)
RECIPE = 'No option helps.*"Other files"'


@pytest.fixture
def load(tmp_path):
    """Return the base load in the middle of each of so many hours."""

    def load(*lines, hours=4, start=MIDNIGHT, capacity=20, field="base_load", **options):
        tasks, series = tmp_path / "tasks.csv", tmp_path / "series.csv"
        tasks.write_text(f"{HEADER}\n{start},{start + timedelta(hours=hours)},1,1,11\n")
        series.write_text("\n".join(lines) + "\n", options.pop("saved_as", "utf-8"))
        instance = cecsp.load(tasks, capacity, **{field: series}, **options)
        steps = instance.prices if field == "prices" else instance.base_load
        middles = [instance.start + hour + 0.5 for hour in range(hours)]
        return [round(next(v for t, v in steps[::-1] if t <= each), 6) for each in middles]

    return load


def hourly(*cells):
    return [f"{MIDNIGHT + timedelta(hours=hour)},{cell}" for hour, cell in enumerate(cells)]


@pytest.mark.parametrize(
    ("header", "cells", "named"),
    [
        ("T1 (kWh),T2 (kWh)", ["8,0", "8,0", "0,7", "1,7"], "T1 + T2"),
        ("T1 (kWh),T2 (kWh)", ["8,0", "8,0", "0,7", "1,7"], "T1 (kWh)+T2 (kWh)"),
        ("T1 (kW),T2 (W)", ["8,0", "8,0", "0,7000", "1,7000"], "T1 + T2"),
        ("A+ low,A+ high", ["8000,0", "8000,0", "0,7000", "1000,7000"], "A+ low + A+ high (Wh)"),
        ("a,b,a + b", ["1,1,8", "1,1,8", "1,1,7", "1,1,8"], "a + b (kW)"),
    ],
)
def test_columns_are_added_up(load, header, cells, named):
    assert load(f"Start,{header}", *hourly(*cells), columns={"base_load": named}) == [8, 8, 7, 8]


def test_power_is_not_added_to_energy(load):
    with pytest.raises(InstanceError, match="adds kW to kWh"):
        load("Start,a (kW),b (kWh)", *hourly(*["1,1"] * 4), columns={"base_load": "a + b"})


def test_a_missing_addend_is_named_by_its_row(load):
    lines = ["Start,a (kW),b (kW)", *hourly("1,1", "1,", "1,1", "1,1")]
    with pytest.raises(InstanceError, match=r"row 3: .*--default base_load=0"):
        load(*lines, columns={"base_load": "a + b"})
    assert load(*lines, columns={"base_load": "a + b"}, defaults={"base_load": 0}) == [2, 1, 2, 2]


def test_no_default_is_advised_beside_an_addend_that_is_no_number(load):
    lines = ["Start,a (kW),b (kW)", *hourly("1,1", ",x", "1,1", "1,1")]
    with pytest.raises(InstanceError, match=r"row 3: the value is 'x'; give a finite number$"):
        load(*lines, columns={"base_load": "a + b"})


def test_naming_one_register_brings_the_offer_of_the_sum(load):
    with pytest.warns(ReadingWarning, match=r'"base_load=T1 \(kWh\) \+ T2 \(kWh\)"'):
        load("Start,T1 (kWh),T2 (kWh)", *hourly(*["8,1"] * 4), columns={"base_load": "T1"})


def test_registers_that_are_named_after_their_tariffs_are_offered(load):
    lines = ["Start,Power 1 (low tariff),Power 2 (high tariff),Gas", *hourly(*["8,1,3"] * 4)]
    both = "Power 1 (low tariff) + Power 2 (high tariff) (kW)"
    with pytest.raises(InstanceError, match=re.escape(both)):
        load(*lines)
    assert load(*lines, columns={"base_load": both}) == [9] * 4
    lines[0] = "Start,Tariff 1 (kWh),Tariff 2 (kWh),Gas"
    with pytest.warns(ReadingWarning, match=re.escape("Tariff 1 (kWh) + Tariff 2 (kWh)")):
        load(*lines, columns={"base_load": "Tariff 1"})


def test_columns_of_which_none_can_be_a_load_are_sent_to_the_recipe(load):
    with pytest.raises(InstanceError, match="Other files"):
        load("Start,L1 (A),L2 (A)", *hourly(*["8,1"] * 4))


def test_columns_under_one_header_are_told_by_it_and_their_number(load):
    with pytest.raises(InstanceError, match=r"which of 'column 2' \(kW\), 'column 3' \(kW\)"):
        load("Start,kW,kW", *hourly(*["8,1"] * 4))


def test_each_register_of_a_total_resets_on_its_own(load):
    cells = ["40,500", "42,501", "3,502", "5,503", "7,504"]
    named = {"base_load_total": "a + b (kWh)"}
    assert load("Time,a,b", *hourly(*cells), columns=named) == [3, 4, 3, 3]


def test_a_reset_counts_from_0_and_says_what_that_may_lose(load):
    with pytest.warns(ReadingWarning, match="first in row 4; any energy"):
        read = load("Time,kWh", *hourly(20, 23, 0, 2, 4), columns={"base_load_total": "kWh"})
    assert read == [3, 0, 2, 2]


@pytest.mark.parametrize("dip", [0, 0.001, 8])
def test_a_dip_after_which_the_total_is_back_is_no_reset(load, dip):
    with pytest.raises(InstanceError, match=f"row 4: the total {dip} seems"):
        load("Time,kWh", *hourly(20, 23, dip, 29, 32), columns={"base_load_total": "kWh"})


def test_no_default_is_offered_for_a_missing_reading(load):
    with pytest.raises(InstanceError, match=r"row 4: the value is missing; [^-]*remove the row$"):
        load("Time,kWh", *hourly(20, 23, "", 29, 32), columns={"base_load_total": "kWh"})


def test_a_total_is_offered_even_if_it_rests_in_its_first_rows(load):
    cells = [f"{n % 7},{max(900, n - 1500)}" for n in range(2500)]
    with pytest.raises(InstanceError) as refusal:
        load("Time,a (kWh),b (kWh)", *hourly(*cells))
    assert '"base_load_total=b (kWh)"' in str(refusal.value)


def test_a_total_may_skip_the_hours_in_which_it_hardly_moves(load):
    named = {"base_load_total": "kWh"}

    def with_gap(rise):
        rows = hourly(0, 2, 4, 6, 8, 0, 8 + rise, 10 + rise, 12 + rise, 14 + rise)
        return ["Time,kWh", *rows[:5], *rows[6:]]

    assert load(*with_gap(0.5), hours=7, columns=named) == [2, 2, 2, 2, 0.25, 0.25, 2]
    with pytest.raises(InstanceError, match=r"row 7: .* --column base_load_end= to spread"):
        load(*with_gap(9), hours=7, columns=named)
    assert load(*with_gap(9), hours=6, columns=named | {"base_load_end": ""})[-2:] == [4.5, 4.5]


def test_a_gap_with_a_reset_is_read_only_if_the_total_had_slowed_down(load):
    def solar(last):
        rows = hourly(0, 2, 4, 6, last, 0, 0, 0, 2, 4, 6)
        return load("Time,kWh", *rows[:5], *rows[7:], hours=8, columns={"base_load_total": "kWh"})

    assert solar(6.5) == [2, 2, 2, 0.5, 0, 0, 0, 2]
    with pytest.raises(InstanceError, match="row 7: there is a gap"):
        solar(8)


def test_a_daily_figure_in_a_row_for_each_day_is_no_total(load):
    days = [f"2026-03-0{day},{24 * day}" for day in range(1, 5)]
    assert load("Date,Daily use (kWh)", *days) == [2] * 4


@pytest.mark.parametrize(
    ("headers", "addends"),
    [
        (["Phase A", "Phase B", "Phase C"], 3),
        (["Power (A)", "Power (B)", "Power (C)"], 3),
        (["L1", "L2", "L3", "Power total"], 3),
        ([f"Hall {number}" for number in range(16)], 16),
    ],
)
def test_the_one_sum_that_is_offered_has_all_parts_and_not_their_total(load, headers, addends):
    labels = [f"{each} (kW)" for each in headers]
    with pytest.raises(InstanceError) as refusal:
        load(",".join(["Start", *labels]), *hourly(*[",".join("1" * len(labels))] * 4))
    assert re.findall(r'"base_load=([^"]* \+ [^"]*)"', str(refusal.value)) == [
        " + ".join(labels[:addends])
    ]


def test_many_columns_beside_their_times_are_offered_and_not_sent_to_the_recipe(load):
    with pytest.raises(InstanceError, match="base_load=column 2"):
        load(*hourly(*[",".join("1" * 24)] * 4))


def test_a_load_that_creeps_is_a_total_only_if_the_site_could_not_carry_it(load):
    rows = hourly(*range(500, 508))
    assert load("Time,load (kWh)", *rows, capacity=600) == [500, 501, 502, 503]
    assert load("Time,load (kWh)", *rows, capacity=20) == [1] * 4
    assert load("Time,Meter reading (kWh)", *rows, capacity=600) == [1] * 4
    assert load("Time,Total consumption (kWh)", *rows, capacity=600) == [1] * 4


def test_an_area_that_begins_like_a_currency_is_not_picked(load):
    lines = ["Prices in EUR/MWh,,", "Start,Oslo,Kr.sand", *hourly(*["40,70"] * 4)]
    with pytest.raises(InstanceError, match=r"(?s)prices=Oslo.*prices=Kr\.sand"):
        load(*lines, field="prices")


def test_of_two_times_on_one_clock_neither_is_picked(load):
    rows = [f"{MIDNIGHT - timedelta(days=9, hours=n)},{row}" for n, row in enumerate(hourly(1, 2))]
    with pytest.raises(InstanceError, match="not clear which column holds the times"):
        load("Sent (UTC),Measured (UTC),kW", *rows, timezone="UTC")


def test_daily_energy_may_lie_before_its_date(load):
    lines = ["Date,Usage (kWh)", "2026-03-01,48", "2026-03-02,24", "2026-03-03,240", "2026-03-04,9"]
    with pytest.warns(ReadingWarning, match="--column base_load_end=Date"):
        assert load(*lines) == [1] * 4
    assert load(*lines, columns={"base_load_end": "Date"}) == [10] * 4


@pytest.mark.parametrize("is_newest_first", [False, True])
def test_a_missing_first_value_is_blamed_on_its_own_row(load, is_newest_first):
    rows = hourly("", 7, 5, 6, 7)[:: -1 if is_newest_first else 1]
    with pytest.raises(
        InstanceError, match=f"row {6 if is_newest_first else 2}: there is no value"
    ):
        load("Time,kW", *rows)


def test_the_hour_that_repeats_may_be_sorted_by_the_clock(load):
    clocks = ["00:00", "00:30", "01:00", "01:00", "01:30", "01:30", "02:00", "02:30"]
    rows = map("2026-10-25 {},{}".format, clocks, [3, 3, 4, 5, 4, 5, 6, 6])
    night = datetime(2026, 10, 25)
    assert load("Time,kW", *rows, hours=3, start=night, timezone="Europe/Lisbon") == [3, 4, 5]


def test_garbled_headers_bring_up_the_encoding(load):
    lines = ["日付,東の価格,西の価格", *hourly(*["10,12"] * 4)]
    with pytest.raises(InstanceError, match="--encoding"):
        load(*lines, field="prices", saved_as="cp932")


def test_a_year_without_its_number_is_sent_to_the_recipe(load):
    rows = [f"3,{day},{hour},{100 * day}" for day in (1, 2) for hour in range(24)]
    with pytest.raises(InstanceError, match=f"no year. {RECIPE}"):
        load("Month,Day,Hour,AC System Output (W)", *rows, field="generation")


@pytest.mark.parametrize("is_whole", [False, True])
def test_a_day_in_each_row_under_no_header_is_sent_to_the_recipe(load, is_whole):
    values = ",".join(f"{1 + step / 100}" for step in range(48))
    lines = ["200,0000000000,E1,E1,E1,,000001,KWH,30,"]
    lines += [f"300,2026030{day},{values},A,,,20260305010000," for day in (1, 2, 3)]
    if is_whole:
        lines = ["100,NEM12,202603050100,FROM,TO", *lines, *["400,1,48,A,,"] * 6, "900"]
    with pytest.raises(InstanceError, match=f"each day.*{RECIPE}"):
        load(*lines)


def test_separators_at_the_end_of_a_header_make_no_columns(load):
    assert load("Start,kW" + "," * 16_000, *hourly(*[2] * 2000)) == [2] * 4
    with pytest.raises(InstanceError, match="limit"):
        load("Start,kW" + "," * 16_000 + "x", *hourly(*[2] * 2000))


def test_counts_of_days_under_our_own_names_are_read_as_dates_on_request(tmp_path):
    (path := tmp_path / "tasks.csv").write_text(f"{HEADER}\n46083.25,46083.75,4,4,22\n")
    with pytest.warns(ReadingWarning, match="--column release=release --column deadline=deadline"):
        assert cecsp.load(path, 25).horizon == 0.5
    with warnings.catch_warnings(action="ignore"):
        dated = cecsp.load(path, 25, columns={"release": "release", "deadline": "deadline"})
    assert (dated.horizon, dated.origin) == (12, "2026-03-02T00:00:00")


def test_show_saves_the_instance_even_if_nobody_reads_its_output(tmp_path):
    (tmp_path / "tasks.csv").write_text(f"{HEADER}\n0,4,4,4,22\n")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-u", "-m", "cecsp", "show", "tasks.csv", "--out", "saved.json"]
    subprocess.run(command, cwd=tmp_path, stdout=writer, check=False)
    os.close(writer)
    assert len(cecsp.load(tmp_path / "saved.json", 9).tasks) == 1
