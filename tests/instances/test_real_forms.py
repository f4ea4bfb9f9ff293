"""Made-up files in the forms that real programs export, each with the value that it means."""

import json
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pytest import approx

import cecsp
from cecsp import InstanceError, ReadingWarning

pytestmark = pytest.mark.filterwarnings("ignore::cecsp.ReadingWarning")

FIELDS = ["release", "deadline", "energy", "min_usage", "max_usage"]
LIMITS = {"min_usage": 2, "max_usage": 22}
HOUR, QUARTER = timedelta(hours=1), timedelta(minutes=15)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # so that no word of a message comes from the test's own name


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", "utf-8")
    return name


def load_stay(day, arrival, departure, **options):
    """Load one van that stays between two clock times, with the series that the options name."""
    header = "Vehicle,Arrival,Departure,Energy (kWh),Min power (kW),Max power (kW)"
    path = write("vans.csv", header, f"van,{day} {arrival},{day} {departure},3,2,22")
    return cecsp.load(path, 40, **options)


def values_at(steps, *hours):
    return [[value for start, value in steps if start <= hour][-1] for hour in hours]


def windows(instance):
    return [(task.release, task.deadline) for task in instance.tasks]


def energies(instance):
    return [task.energy for task in instance.tasks]


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def load_book(book, **options):
    book.save("book.xlsx")
    return cecsp.load("book.xlsx", 40, **options)


# Tables of tasks

FRENCH = (
    "ID prise station;Date demarrage;Minute de Début;Date fin;Consommation (kWh)",
    "4;2027-05-18T07:45:00+02:00;45;2027-05-18T11:00:00+02:00;14",
    "3;2027-05-18T13:30:00+02:00;30;2027-05-18T17:15:00+02:00;8",
)


def test_advice_names_no_column_of_the_wrong_kind():
    with pytest.raises(InstanceError) as refusal:
        cecsp.load(write("bornes.csv", *FRENCH), 40)
    assert "release=ID prise" not in str(refusal.value)
    assert "min_usage=Minute" not in str(refusal.value)


def test_foreign_headers_load_once_they_are_named():
    columns = {"release": "Date demarrage", "deadline": "Date fin", "energy": "Consommation (kWh)"}
    instance = cecsp.load(write("bornes.csv", *FRENCH), 40, columns=columns, defaults=LIMITS)
    assert windows(instance) == [(7.75, 11), (13.5, 17.25)]
    assert energies(instance) == [14, 8]


STAY = "2027-02-16 09:00,2027-02-16 12:00"


@pytest.mark.parametrize(
    "header",
    [
        "Arrival,Departure,Capacity (kWh),SoC in,SoC out",
        "Arrival,Departure,Battery (kWh),Arr SoC,Dep SoC",
    ],
)
def test_usual_headers_for_states_of_charge(header):
    path = write("vans.csv", header, f"{STAY},60,20,70")
    assert energies(cecsp.load(path, 40, defaults=LIMITS)) == [30]


@pytest.mark.parametrize(
    ("headers", "advice"),
    [
        ("Pack (kWh),Start %,End %", '"soc_start=Start %" --column "soc_end=End %" --column "bat'),
        ("Meter start (kWh),Meter stop (kWh),Verbrauch", "add --column energy=Verbrauch"),
        ("Capacity used (kWh),SoC in,SoC out", "battery"),
    ],
)
def test_advice_takes_no_level_for_an_energy(headers, advice):
    path = write("vans.csv", f"Start,End,{headers}", f"{STAY},60,20,70")
    with pytest.raises(InstanceError, match=advice):
        cecsp.load(path, 40, defaults=LIMITS)


def test_a_reports_period_is_no_rival_table():
    summary = ["Start,End,Energy (kWh)", "2027-02-01,2027-02-28,17", ""]
    rows = ["Vehicle,Arrival,Departure,Energy (kWh)", f"a,{STAY},9", f"b,{STAY},8"]
    with pytest.warns(ReadingWarning, match="left out row 2 above"):
        assert energies(cecsp.load(write("vans.csv", *summary, *rows), 40, defaults=LIMITS)) == [
            9,
            8,
        ]


def test_a_clock_time_with_dashes_is_no_offset():
    path = write("vans.csv", ";".join(FIELDS), "2027-02-16 18-30-00;2027-02-16 21-45-00;9;2;22")
    instance = cecsp.load(path, 40)
    assert instance.date(instance.start).isoformat() == "2027-02-16T18:30:00"
    assert instance.date(instance.end).isoformat() == "2027-02-16T21:45:00"


def test_a_clock_time_with_a_comma_is_refused():
    path = write("vans.csv", ";".join(FIELDS), "2027-02-16 18,30;2027-02-16 21,45;9;2;22")
    with pytest.raises(InstanceError, match="18,30"):
        cecsp.load(path, 40)


@pytest.mark.parametrize(
    ("zone", "hours"),
    [("UTC\u221205:00", -5), ("UTC - 5", -5), ("utc+1", 1), ("UTC+5.5", 5.5), ("Etc/GMT+5", -5)],
)
def test_an_offset_in_a_header_is_read_as_written(zone, hours):
    header = f"Arrival ({zone}),Departure ({zone}),Energy (kWh)"
    path = write("vans.csv", header, "2027-02-16 09:00,2027-02-16 12:00,9")
    instance = cecsp.load(path, 40, defaults=LIMITS)
    arrival = instance.date(instance.start)
    assert (arrival.hour, arrival.minute, arrival.utcoffset()) == (9, 0, hours * HOUR)


@pytest.mark.parametrize(
    ("in_header", "in_cell", "hours"),
    [
        *((" (GMT/BST)", "", 1), (" (WET/WEST)", "", 1), (" (+03:00)", "", 3), (" (MESZ)", "", 2)),
        *(("", " GMT", 0), ("", " (UTC+5.75)", 5.75), ("", " EEST", 3), ("", " CEST+2", 2)),
    ],
)
def test_zones_in_summer(in_header, in_cell, hours):
    header = f"Arrival{in_header},Departure{in_header},Energy (kWh)"
    path = write("vans.csv", header, f"2027-07-16 09:00{in_cell},2027-07-16 12:00{in_cell},9")
    instance = cecsp.load(path, 40, defaults=LIMITS)
    arrival = instance.date(instance.start)
    assert (arrival.hour, arrival.minute, arrival.utcoffset()) == (9, 0, hours * HOUR)


@pytest.mark.parametrize("clock", ["13:00 AM", "09:00 CEST-2", "09:00 UTC+5.2"])
def test_a_clock_or_an_offset_in_doubt_is_refused(clock):
    with pytest.raises(InstanceError, match="release"):
        load_stay("2027-07-16", clock, "23:00")


@pytest.mark.parametrize(
    "columns",
    [{}, {"battery": "battery_capacity", "soc_start": "initial_SOC", "soc_end": "desired_SOC"}],
    ids=["recognised", "named"],
)
def test_states_of_charge_give_the_energy(columns):
    path = write(
        "cars.csv",
        ",arrival_time,departure_time,initial_SOC,desired_SOC,battery_capacity",
        "0,6.5,11.0,30,80,64.0",
        "1,9.75,18.0,15,90,24.0",
    )
    assert energies(cecsp.load(path, 40, columns=columns, defaults=LIMITS)) == approx([32, 18])


def test_json_with_one_list_of_records_is_a_table():
    records = [
        {
            "_id": name,
            "connectionTime": f"Tue, 16 Feb 2027 {arrival}:00 GMT",
            "disconnectTime": f"Tue, 16 Feb 2027 {departure}:00 GMT",
            "kWhDelivered": energy,
            "userInputs": None,
        }
        for name, arrival, departure, energy in [
            ("x7", "06:30", "14:00", 21.5),
            ("x8", "10:00", "12:45", 4.75),
        ]
    ]
    path = write("cars.json", json.dumps({"_meta": {"page": 1}, "_items": records}))
    instance = cecsp.load(path, 40, defaults=LIMITS)
    assert windows(instance) == [(6.5, 14), (10, 12.75)]
    assert energies(instance) == [21.5, 4.75]


def test_skipping_bad_rows_does_not_hide_limits_in_the_wrong_unit():
    path = write(
        "cars.csv",
        "Start;End;Energy (Wh)",
        "2027-02-16 07:00;2027-02-16 10:00;18400",
        "2027-02-16 08:00;2027-02-16 13:00;26900",
        "2027-02-16 11:00;2027-02-16 15:00;9700",
        "2027-02-16 12:00;2027-02-16 13:00;5",
    )
    with pytest.raises(InstanceError, match="may be in kW"):
        cecsp.load(path, 250, defaults=LIMITS, skip_bad_rows=True)


# Base load and generation


def test_a_repeated_hour_that_is_listed_once_is_a_gap():
    starts = [datetime(2027, 11, 7) + n * QUARTER for n in range(20)]
    rows = [f"Electric usage,{t:%F,%R},{t + timedelta(minutes=14):%R},1.50,$0.40" for t in starts]
    meter = write("meter.csv", "TYPE,DATE,START TIME,END TIME,USAGE (kWh),COST,NOTES", *rows)
    with pytest.raises(InstanceError, match="gap"):
        load_stay("2027-11-07", "00:15", "04:00", base_load=meter, timezone="America/Denver")


def test_several_blocks_for_the_same_times_are_refused():
    def block(first, second):
        return [
            " --------",
            " Meter Reading Information",
            " --------",
            " Interval Blockdata for period starting:, 2027-02-16 05:00  for 2 hours",
            " --------",
            " Energy consumption time period,Usage(Real energy in kilowatt-hours),Events occurred",
            f" 2027-02-16 05:00 to 2027-02-16 06:00,{first},,",
            f" 2027-02-16 06:00 to 2027-02-16 07:00,{second},,",
            "",
        ]

    meter = write("meter.csv", "Usage", *block("3.250", "0.750"), *block("0.500", "0.000"))
    with pytest.raises(InstanceError, match="blocks"):
        load_stay("2027-02-16", "05:00", "07:00", base_load=meter)


@pytest.mark.parametrize(
    "columns",
    [{}, {"base_load": "Valeur (W)", "base_load_end": "Horodate"}],
    ids=["recognised", "named"],
)
def test_a_small_table_above_the_header_gives_the_unit(columns):
    meter = write(
        "meter.csv",
        "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;"
        "Grandeur metier;Etape metier;Unite;Pas en minutes",
        "12345678901234;Courbe de charge;16/02/2027;17/02/2027;Energie active;"
        "Consommation;Comptage Brut;W;",
        "Horodate;Valeur",
        "2027-02-16T00:30:00+01:00;5200",  # each time ends its half hour
        "2027-02-16T01:00:00+01:00;1800",
        "2027-02-16T01:30:00+01:00;6400",
        "2027-02-16T02:00:00+01:00;900",
    )
    options = {"base_load": meter, "columns": columns, "timezone": "Europe/Paris"}
    instance = load_stay("2027-02-16", "00:30", "01:30", **options)
    assert values_at(instance.base_load, 0.75, 1.25) == approx([1.8, 6.4])


def test_a_header_of_several_rows_gives_names_and_units():
    device = write(
        "device.csv",
        "sep=,",
        "Version CSV3|Linebreaks CR/LF|Delimiter comma",
        "",
        ",UNIT 7,UNIT 7,UNIT 7,UNIT 7,UNIT 7",
        ",Metering.TotWhOut,GridMs.Hz (Avg),GridMs.TotW (Avg),Operation.Health,Operation.GriSwCnt",
        ",Analog,Analog,Analog,Status,Analog",
        "DD.MM.YYYY hh:mm:ss,[Wh],[Hz],[W],,",
        "21.07.2027 13:55:00,640000,49.98,4800,Ok,31",
        "21.07.2027 14:00:00,640400,50.03,4200,Ok,31",
        "21.07.2027 14:05:00,640750,50.00,5400,Ok,31",
        "21.07.2027 14:10:00,641200,49.97,3600,Ok,31",
    )
    columns = {"base_load": "GridMs.TotW (Avg)"}
    instance = load_stay("2027-07-21", "14:00", "14:10", base_load=device, columns=columns)
    assert values_at(instance.base_load, 14.05, 14.15) == approx([4.2, 5.4])


def running_totals():
    """Write 25 readings of a meter that draws 3 kW and 5 kW in turn."""
    rows = [
        f"{datetime(2027, 2, 16, 6) + n * QUARTER:%F %R},"
        f"{8200 + n - n % 2 / 4:.3f},{310 + n / 20:.3f}"
        for n in range(25)
    ]
    return write("meter.csv", "time,Import T1 kWh,Export T1 kWh", *rows)


def test_running_totals_are_recognised_and_announced():
    options = {"base_load": running_totals(), "columns": {"base_load": "Import T1 kWh"}}
    with pytest.warns(ReadingWarning, match="total"):
        instance = load_stay("2027-02-16", "06:00", "09:00", **options)
    assert values_at(instance.base_load, 6.1, 6.3, 8.6, 8.9) == approx([3, 5, 3, 5])


def test_running_totals_can_be_named():
    options = {"base_load": running_totals(), "columns": {"base_load_total": "Import T1 kWh"}}
    instance = load_stay("2027-02-16", "06:00", "09:00", **options)
    assert values_at(instance.base_load, 6.1, 6.3, 8.6, 8.9) == approx([3, 5, 3, 5])


def test_compact_times_load_between_a_title_and_a_legend():
    roof = write(
        "roof.csv",
        "Latitude (decimal degrees):\t44.500",
        "Longitude (decimal degrees):\t11.250",
        "",
        "",
        "Slope: 20 deg.",
        "time,P,H_sun,T2m,Int",
        "20270721:0910,2200.0,48.0,24.5,0.0",
        "20270721:1010,3400.0,57.2,26.1,0.0",
        "20270721:1110,4100.0,64.9,27.8,0.0",
        "20270721:1210,3900.0,63.3,28.4,0.0",
        "",
        "P: PV system power (W)",
        "H_sun: Sun height (degree)",
        "",
        "",
        "A made-up atlas (c) 2001-2027",
    )
    options = {"generation": roof, "columns": {"generation": "P (W)"}, "timezone": "UTC"}
    instance = load_stay("2027-07-21", "10:30", "12:00", **options)
    assert values_at(instance.base_load, 10.6, 11.1, 11.6) == approx([-3.4, -3.4, -4.1])


def two_registers():
    rows = []
    for n, volume in enumerate(["1,250", "0,500", "1,750", "0,250"]):
        start = datetime(2027, 2, 16, 17) + n * QUARTER
        times = f"{start:%d-%m-%Y;%T};{start + QUARTER:%d-%m-%Y;%T}"
        rows.append(f"{times};Digitale Meter;Afname Dag;{volume};kWh;Uitgelezen")
        rows.append(f"{times};Digitale Meter;Injectie Dag;0,125;kWh;Uitgelezen")
    header = (
        "Van datum;Van tijdstip;Tot datum;Tot tijdstip;Metertype;Register;Volume;Eenheid;Status"
    )
    columns = {
        "base_load": "Volume (kWh)",
        "base_load_start": "Van tijdstip",
        "base_load_end": "Tot tijdstip",
    }
    return {"base_load": write("meter.csv", header, *rows), "columns": columns}


def test_where_picks_one_of_several_rows_for_a_time():
    where = {"Register": "Afname"}
    instance = load_stay("2027-02-16", "17:00", "18:00", where=where, **two_registers())
    assert values_at(instance.base_load, 17.1, 17.3, 17.6, 17.8) == approx([5, 2, 7, 1])


def test_several_rows_for_a_time_are_refused_with_the_option_that_picks():
    with pytest.raises(InstanceError, match="--where"):
        load_stay("2027-02-16", "17:00", "18:00", **two_registers())


def roof_under(header):
    rows = [f"07/21/2027 {11 + n}:00,{wh}" for n, wh in enumerate([1500, 4200, 5100, 2700, 800])]
    return write("roof.csv", f"Date/Time,{header}", *rows)


@pytest.mark.parametrize("header", ["Energy Produced (Wh)", "Solar (Wh)"])
def test_production_is_refused_as_a_base_load(header):
    with pytest.raises(InstanceError, match="--generation"):
        load_stay("2027-07-21", "12:00", "15:00", base_load=roof_under(header))


def test_generation_is_a_negative_load():
    roof = roof_under("Energy Produced (Wh)")
    instance = load_stay("2027-07-21", "12:00", "15:00", generation=roof)
    assert values_at(instance.base_load, 12.5, 13.5, 14.5) == approx([-4.2, -5.1, -2.7])


# Prices


def test_starts_from_one_oclock_to_midnight_are_not_shifted():
    starts = [datetime(2027, 2, 16, 1) + n * HOUR for n in range(24)]
    rows = [f"{t.isoformat()}+02:00,{0.07 if t.hour == 5 else 0.31}" for t in starts]
    prices = write("prices.csv", "start,price", *rows)
    instance = load_stay("2027-02-16", "03:00", "09:00", prices=prices, timezone="Europe/Riga")
    assert values_at(instance.prices, 4.5, 5.5, 6.5) == [0.31, 0.07, 0.31]


def test_hours_that_go_on_in_quarters_have_no_gap():
    starts = [datetime(2027, 2, 15, 12) + n * HOUR for n in range(24)]
    starts += [datetime(2027, 2, 16, 12) + n * QUARTER for n in range(48)]
    prices = write("prices.csv", "start,price", *(f"{t},0.{10 + n}" for n, t in enumerate(starts)))
    instance = load_stay("2027-02-16", "10:00", "14:00", prices=prices)
    assert values_at(instance.prices, 11.1, 11.9, 12.1, 12.3) == [0.33, 0.33, 0.34, 0.35]


@pytest.mark.parametrize("dash", ["\xa0-\xa0", " - "], ids=["no-break spaces", "spaces"])
def test_hour_ranges_load_with_the_unit_of_the_title(dash):
    rows = [
        f"{day}-02-2027,{hour:02}{dash}{(hour + 1) % 24:02},{90 - hour}.25,{60 + hour}.00"
        for day in (16, 17)
        for hour in range(24)
    ]
    title = ["Day-ahead Prices in EUR/MWh,,,", "Data was last updated 28-02-2027,,,"]
    prices = write("prices.csv", *title, "Date,Hours,SYS,NO5", *rows)
    options = {"prices": prices, "columns": {"prices": "NO5"}, "timezone": "Europe/Oslo"}
    instance = load_stay("2027-02-16", "08:00", "10:00", **options)
    assert values_at(instance.prices, 8.5, 9.5) == approx([0.068, 0.069])


def test_a_price_without_a_unit_stands_with_a_warning():
    prices = write(
        "prices.csv",
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
        "2027-02-16 15:00;2027-02-16 16:00;DK1;596,800000;80,000000",
        "2027-02-16 14:00;2027-02-16 15:00;DK1;1044,400000;140,000000",
        "2027-02-16 13:00;2027-02-16 14:00;DK1;708,700000;95,000000",
    )
    options = {"columns": {"prices": "SpotPriceEUR"}, "timezone": "Europe/Copenhagen"}
    with pytest.warns(ReadingWarning, match="MWh"):
        instance = load_stay("2027-02-16", "14:00", "16:00", prices=prices, **options)
    assert values_at(instance.prices, 14.5, 15.5) == [95, 140]


@pytest.mark.parametrize(
    ("by_day", "expected"),
    [("31p/kWh", [7.5, 31]), ("£0.31/kWh", [0.075, 0.31])],
    ids=["pence stay pence", "beside pounds they become pounds"],
)
def test_prices_in_pence(by_day, expected):
    prices = write("prices.csv", "start,end,price", "00:00,05:00,7.5p/kWh", f"05:00,24:00,{by_day}")
    instance = load_stay("2027-02-16", "03:00", "08:00", prices=prices)
    assert values_at(instance.prices, 4, 6) == approx(expected)


def test_a_series_needs_no_header():
    starts = [datetime(2027, 2, 16, 16) + n * 2 * QUARTER for n in range(4)]
    rates = [19.5, 33.25, 36.5, 28.75]
    rows = [f"{t:%FT%T}Z,{t:%R},K,Far_West,{rate}" for t, rate in zip(starts, rates, strict=True)]
    options = {"prices": write("prices.csv", *rows), "timezone": "Europe/London"}
    instance = load_stay("2027-02-16", "16:30", "17:30", **options)
    assert values_at(instance.prices, 16.7, 17.2) == [33.25, 36.5]


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2027-02-19", [0.18, 0.36]), ("2027-02-20", [0.12, 0.12]), ("2027-02-21", [0.12, 0.12])],
    ids=["Friday", "Saturday", "Sunday"],
)
def test_a_tariff_by_weekday_gives_each_day_its_rate(day, expected):
    prices = write(
        "prices.csv",
        "days,start,end,rate",
        "Mon-Fri,00:00,06:00,0.18",
        "Mon-Fri,06:00,24:00,0.36",
        "Sat-Sun,00:00,24:00,0.12",
    )
    assert values_at(load_stay(day, "04:00", "09:00", prices=prices).prices, 5, 7) == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("load.json", '{"load": [1, 2]}', "no list of records"),
        ("load.json", json.dumps([{f"key {n}": 1} for n in range(20)]), "cells than the limit"),
        ("load.csv", "time,load" + ",x" * 20 + "\n10:00,1" * 20, "cells than the limit"),
    ],
    ids=["no records", "ever new keys", "short rows"],
)
def test_what_is_no_table_is_refused(name, text, message, monkeypatch):
    for module in ("cells.records", "framing.sources"):
        monkeypatch.setattr(f"cecsp.exports.{module}.MAX_CELLS", 100)
    with pytest.raises(InstanceError, match=message):
        load_stay("2027-02-16", "10:00", "12:00", base_load=write(name, text))


# Workbooks


def test_a_hidden_sheet_is_read_only_by_its_name():
    book = book_of(FIELDS, [0, 2, 9, 2, 22])
    book.create_sheet("Blank")
    book["Sheet"].sheet_state = "hidden"
    with pytest.raises(InstanceError, match="empty"):
        load_book(book)
    assert energies(load_book(book, sheet="sheet")) == [9]


@pytest.mark.parametrize("hours", [[(15, 21), (18, 27)], [(27, 33)]], ids=["some", "all"])
def test_clock_times_after_midnight_are_the_same_in_the_1904_system(hours):
    book = book_of(FIELDS, *([start / 24, end / 24, 9, 2, 22] for start, end in hours))
    book.epoch = CALENDAR_MAC_1904
    for row in book.active.iter_rows(min_row=2, max_col=2):
        for cell in row:
            cell.number_format = "h:mm"
    instance = load_book(book)
    assert (windows(instance), instance.origin) == (hours, None)


@pytest.mark.parametrize("stray", ["a note", "empty cells with a format"])
def test_a_far_column_costs_no_memory(stray, monkeypatch):
    monkeypatch.setattr("cecsp.parsing.text.MAX_BYTES", 10**6)  # reading reserves it
    book = book_of(FIELDS, *([n, n + 2, 9, 2, 22] for n in range(300)))
    if stray == "a note":
        book.active["XFD1"] = "checked"
    else:
        for row in range(2, 302):
            book.active[f"XFD{row}"].number_format = "0.00"
    load_book(book_of(FIELDS, [0, 2, 9, 2, 22]))  # so that imports are not counted
    book.save("far.xlsx")
    tracemalloc.start()
    try:
        instance = cecsp.load("far.xlsx", 40)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert windows(instance) == [(n, n + 2) for n in range(300)]
    assert peak < 20e6  # 300 rows of 16,384 cells take 39 MB


@pytest.mark.parametrize(
    "row",
    [[1, 4, 9, 2, "=3+4"], ["=A2+1", "=B2+1", "=C2", "=D2", "=E2"]],
    ids=["where a default would fit", "a whole row"],
)
def test_a_formula_without_a_stored_value_is_refused(row):
    with pytest.raises(InstanceError, match="formula"):
        load_book(book_of(FIELDS, [0, 3, 9, 2, 11], row), defaults={"max_usage": 22})


def test_dates_with_points_that_would_lie_months_apart_are_refused():
    rows = (f"04.0{day}.26 08:00,04.0{day}.26 12:00,9" for day in (5, 6, 7))
    path = write("log.csv", "Start,End,kWh", *rows)
    with pytest.raises(InstanceError, match="--date-order month-first"):
        cecsp.load(path, 40, defaults=LIMITS)
    instance = cecsp.load(path, 40, defaults=LIMITS, date_order="month-first")
    assert windows(instance) == [(8, 12), (32, 36), (56, 60)]


def test_bare_numbers_that_dwarf_the_tasks_need_a_unit():
    rows = (f"2026-05-04 {hour}:00,{500 * hour}" for hour in range(10, 14))
    path = write("roof.csv", "time,ac_power", *rows)
    stay = ("2026-05-04", "10:00", "12:00")
    with pytest.raises(InstanceError, match=r'(?s)reaches 6500 .* "generation=ac_power \(W\)"'):
        load_stay(*stay, generation=path)
    instance = load_stay(*stay, generation=path, columns={"generation": "ac_power (W)"})
    assert values_at(instance.base_load, 10, 11) == approx([-5, -5.5])
    assert values_at(cecsp.load("vans.csv", 7000, base_load=path).base_load, 10) == [5000]


def test_bare_power_is_not_advised_to_be_energy():
    path = write("roof.csv", "time,ac_power", "2026-05-04 10:00,70", "2026-05-04 11:00,80")
    with pytest.warns(ReadingWarning, match=r"(?s)read as kW.*ac_power \(W\)") as said:
        load_stay("2026-05-04", "10:00", "12:00", generation=path)
    assert not any("Wh" in str(each.message) for each in said)


@pytest.mark.parametrize("count", [24, 30, 48])
def test_a_midnight_under_the_date_of_the_day_that_it_closes(count):
    rows = (f"2026-05-0{4 + n // 24} {(n + 1) % 24:02}:00,{n % 7 + 1}" for n in range(count))
    path = write("meter.csv", "date,Usage_kWh", *rows)
    with pytest.warns(ReadingWarning, match="row 25, so it is 24:00"):
        instance = load_stay("2026-05-04", "21:00", "23:59", base_load=path)
    assert values_at(instance.base_load, 21, 22, 23) == [1, 2, 3]


def test_row_numbers_without_a_header():
    rows = (f'"{700 + n}";2026-05-04;"{n}:00:00";{n}.5;230' for n in range(10, 14))
    path = write("house.txt", '"Date";"Time";"Load (kW)";"Voltage"', *rows)
    with pytest.warns(ReadingWarning, match="a number that has no header"):
        instance = load_stay("2026-05-04", "10:00", "12:00", base_load=path)
    assert values_at(instance.base_load, 10, 11) == [10.5, 11.5]


def test_a_stray_separator_in_each_row_is_not_taken_for_row_numbers():
    rows = (f"{n},7,5,2026-05-04 {n}:00" for n in range(10, 14))
    path = write("house.csv", "No,kW,Time", *rows)
    with pytest.raises(InstanceError, match="4 cells under 3 headers"):
        load_stay("2026-05-04", "10:00", "12:00", base_load=path)


def sideways_prices(title, hours):
    def row(name, cells):
        return ";".join([name, *map(str, cells), ""])

    numbers = range(1, hours + 1)
    prices = row("Price (EUR/MWh)", (f"{10 * n},5" for n in numbers))
    return write("day.txt", title, row("", numbers), prices, row("Volume (MWh)", [900] * hours))


def test_sideways_periods_take_their_day_from_the_title():
    path = sideways_prices("Market;Issued 13/05/2026 - 13:10;14/05/2026", 24)
    with pytest.warns(ReadingWarning, match="took the day 14/05/2026"):
        instance = load_stay("2026-05-14", "08:00", "10:00", prices=path)
    assert values_at(instance.prices, 8, 9) == approx([0.0905, 0.1005])


@pytest.mark.parametrize("title", ["Market;Day ahead", "Market;13/05/2026;14/05/2026"])
def test_sideways_periods_need_one_day(title):
    with pytest.raises(InstanceError, match="to which day"):
        load_stay("2026-05-14", "08:00", "10:00", prices=sideways_prices(title, 24))


def test_sideways_periods_of_a_short_day_need_the_zone():
    path = sideways_prices("Market;29/03/2026", 23)
    stay = ("2026-03-29", "08:00", "10:00")
    with pytest.raises(InstanceError, match=r"counts 23 hours.*--timezone"):
        load_stay(*stay, prices=path)
    instance = load_stay(*stay, prices=path, timezone="Europe/Madrid")
    assert values_at(instance.prices, instance.tasks[0].release) == approx([0.0805])


def test_sideways_clock_times_hold_for_every_day():
    times, loads = (",".join(form.format(n) for n in range(24)) for form in ("{}:00", "{}.5"))
    path = write("load.csv", f"Time,{times}", f"Load (kW),{loads}")
    instance = load_stay("2026-05-14", "08:00", "10:00", base_load=path)
    assert values_at(instance.base_load, 8, 9) == [8.5, 9.5]


def test_the_start_and_end_of_a_session_are_usual_headers():
    header = "Session start,Charging end,Session end,kWh delivered"
    path = write("log.csv", header, "2026-05-04 08:00,2026-05-04 09:00,2026-05-04 12:00,9")
    assert windows(cecsp.load(path, 40, defaults=LIMITS)) == [(8, 12)]
