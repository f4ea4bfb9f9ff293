"""A site's base load, generation or prices as a table."""

from datetime import timedelta
from itertools import accumulate

from tests.instances.export_dates import Dates
from tests.instances.export_files import Amount
from tests.instances.export_tasks import PER_KILO
from tests.instances.known_site import HOUR, MINUTE

HEADERS = {
    "base_load": ["Load", "Demand", "Value", "Last", "Verbruik"],
    "generation": ["Production", "Solar", "Value", "Erzeugung"],
    "prices": ["Price", "Rate", "Value", "Preis", "Prix"],
}
# The header that tells rows apart, the option's text, the cells of our rows and of the others.
REGISTERS = {
    "base_load": ("Register", "Afname", "Afname Dag", "Injectie Dag"),
    "generation": ("Channel", "Roof", "Roof east", "Carport"),
    "prices": ("Area", "NO1", "NO1", "SE3"),
}
# What a price of 1 for a kWh is written as, and what the instance then holds.
PRICE_UNITS = {
    "EUR/kWh": (1, 1),
    "€/kWh": (1, 1),
    "EUR/MWh": (1000, 1),
    "£/MWh": (1000, 1),
    "ct/kWh": (100, 100),
    "p/kWh": (100, 100),
}
MIXED_PRICES = [("£", "/kWh", "p/kWh"), ("", " EUR/kWh", " ct/kWh")]
SHORT_OF_TOUCHING = {"nothing": timedelta(), "a second": timedelta(seconds=1), "a minute": MINUTE}
WEEKDAYS = [
    (["Mon-Fri"], ["Sat-Sun"]),
    (["Weekday"], ["Weekend"]),
    (["Monday - Friday"], ["Saturday", "Sunday"]),
    (["Mon", "Tue", "Wed", "Thu", "Fri"], ["Sat", "Sun"]),
]


def write_readings(export, table, readings):
    field, intervals = table.field, readings.intervals
    table.has_names = table.suffix == ".json" or not export.chance("no names", 0.12)
    table.starts = [each.start for each in intervals]
    measures = {"power": 3, "energy": 3, "running total": 2 if table.has_names else 0}
    measure = "price" if field == "prices" else export.pick("measure", measures)
    if measure == "running total":
        _add_running_totals(export, table, intervals)
    else:
        _add_times(export, table, intervals)
        header = export.rng.choice(HEADERS[field])
        if measure == "price":
            _add_prices(export, table, {header: [each.value for each in intervals]})
        else:
            _add_loads(export, table, header, intervals, measure)
    if table.has_names:
        _add_other_data(export, table)
    if export.chance("newest first", 0.15):
        table.keep_rows(range(len(table.rows))[::-1])


def _add_other_data(export, table):
    field, count = table.field, len(table.rows)
    if export.chance("another column of numbers", 0.2):
        table.add("Temperature", (11.5 + n % 7 for n in range(count)))
        if f"{field}_total" not in export.options["columns"]:
            export.options["columns"].setdefault(field, table.values.header)
    if export.chance("a column of text", 0.2):
        table.add("Quality", ["measured"] * count)
    if export.chance("several registers", 0.15):
        header, text, ours, theirs = REGISTERS[field]
        table.keep_rows([n // 2 for n in range(2 * count)])
        table.add(header, [theirs, ours] * count)
        for row in range(0, 2 * count, 2):
            table.values.cells[row], table.starts[row] = doubled(table.values.cells[row]), None
        export.options["where"][header] = text


def doubled(cell):
    return cell._replace(number=2 * cell.number) if isinstance(cell, Amount) else 2 * cell


# Times


def _add_times(export, table, intervals):
    layouts = {"starts": 5, "range": 1, "starts and ends": 2}
    if table.has_names:
        layouts |= {"ends": 2, "day and clock": 1, "day and clocks": 1, "day and range": 1}
        if all(each.end - each.start == HOUR and each.start.minute == 0 for each in intervals):
            layouts["day and hour"] = 0 if export.site.zone.key == "Asia/Kolkata" else 4
    layout = export.pick("times", layouts)
    short = timedelta()
    if layout in ("range", "starts and ends", "day and clocks", "day and range"):
        short = SHORT_OF_TOUCHING[
            export.pick("short by", {"nothing": 4, "a second": 1, "a minute": 1})
        ]
    starts, ends = [each.start for each in intervals], [each.end - short for each in intervals]
    shape = "split" if layout.startswith("day") else "text" if layout == "range" else "stamp"
    dates = Dates(export, table, shape, needs_seconds=short.seconds == 1)
    if shape == "split":
        table.add("Date", map(dates.day, starts), is_day=True)
    spell = dates.clock if shape == "split" else dates.stamp
    if layout == "day and hour":
        _add_hours(export, table, dates, starts)
    elif layout in ("range", "day and range"):
        between = export.rng.choice([" - ", " to ", " \N{EN DASH} "])
        ranges = (f"{spell(a)}{between}{spell(b)}" for a, b in zip(starts, ends, strict=True))
        table.add(dates.header(export.rng.choice(["Period", "MTU"])), ranges)
    elif layout in ("starts and ends", "day and clocks"):
        first, second = export.rng.choice([("Start", "End"), ("From", "To"), ("Von", "Bis")])
        table.add(dates.header(first), map(spell, starts))
        table.add(dates.header(second), map(spell, ends))
    elif layout == "ends":
        name = export.pick("header", ["Interval end", "Period ending", "End time", "Zeit"])
        column = table.add(dates.header(name), map(spell, ends))
        if name == "Zeit":
            export.options["columns"][f"{table.field}_end"] = column.header
    else:
        name = export.pick("header", ["Time", "Timestamp", "Start", "Interval start", "Zeit"])
        column = table.add(dates.header(name), map(spell, starts))
        if name == "Zeit" and table.has_names:
            export.options["columns"][f"{table.field}_start"] = column.header
    dates.add_zone_column()


def _add_hours(export, table, dates, starts):
    local = [start.astimezone(dates.zone) for start in starts]
    # Programs disagree on how to count the hours of a day on which the clocks change.
    weight = 1 if local[0].utcoffset() == local[-1].utcoffset() else 0
    has_zero = any(each.hour == 0 for each in local)  # else hours may as well count from 1
    form = export.pick("hours as", {"range": 2, "Hour ending": weight, "Hour": weight * has_zero})
    if form == "range":
        dash, wrap = export.rng.choice([" - ", "\xa0-\xa0", "-"]), export.rng.choice([24, 25])
        cells = (f"{each.hour:02}{dash}{(each.hour + 1) % wrap:02}" for each in local)
        table.add(dates.header("Hours"), cells)
    else:
        table.add(dates.header(form), (each.hour + (form == "Hour ending") for each in local))


# Values


def _add_loads(export, table, header, intervals, measure):
    unit = export.pick("unit", {"kW": 5, "W": 2, "MW": 1})
    values = [each.value * PER_KILO[unit] for each in intervals]
    if measure == "energy":
        unit += "h"
        values = [_energy(each) * PER_KILO[unit[:-1]] for each in intervals]
    _add_values(export, table, {header: values}, unit, unit == export.power_unit == "kW")


def _energy(interval):
    return interval.value * ((interval.end - interval.start) / HOUR)


def _add_running_totals(export, table, intervals):
    table.starts.append(intervals[-1].end)
    table.shows_missing_rows = False  # the readings around a missing one are still true
    dates = Dates(export, table, "stamp")
    table.add(dates.header("Time"), map(dates.stamp, table.starts))
    dates.add_zone_column()
    unit = export.pick("unit", {"kWh": 3, "Wh": 1})
    totals = accumulate(map(_energy, intervals), initial=export.rng.randint(9000, 90000) + 0.25)
    headers = ["Meter reading", "Cumulative energy", "Zählerstand"]
    header = export.pick("header", headers + ["Register 1"] * (len(intervals) >= 24))
    _add_values(export, table, {header: [each * PER_KILO[unit[:-1]] for each in totals]}, unit)
    columns = export.options["columns"]
    if header == "Zählerstand" or export.chance("total named", 0.4):
        columns[f"{table.field}_total"] = columns.pop(table.field, table.values.header)


def _add_prices(export, table, by_header):
    if export.chance("cents mixed with whole units", 0.1):
        before, after, cents = export.rng.choice(MIXED_PRICES)
        for header, values in by_header.items():
            cells = [
                Amount(100 * value, "", cents) if n % 2 else Amount(value, before, after)
                for n, value in enumerate(values)
            ]
            table.values = table.add(header, cells)
        return
    unit = export.pick("unit", list(PRICE_UNITS))
    written, export.price_scale = PRICE_UNITS[unit]
    scaled = {header: [written * each for each in values] for header, values in by_header.items()}
    _add_values(export, table, scaled, unit, written == 1 and export.power_unit == "kW")


def _add_values(export, table, by_header, unit, goes_without_saying=False):
    places = {"cell": 1, "nowhere": 2 if goes_without_saying else 0}
    if table.suffix != ".json":
        places |= {"title": 1, "row": 1}
    if table.has_names:
        places |= {"header": 6, "column": 1, "option": 1 if len(by_header) == 1 else 0}
    place = export.pick("unit in", places)
    for header, values in by_header.items():
        cells = [Amount(each, "", f" {unit}") for each in values] if place == "cell" else values
        name = export.with_unit(header, unit) if place == "header" else header
        table.values = table.add(name, cells, unit=unit if place == "row" else "")
    if place == "option":
        export.options["columns"][table.field] = f"{table.values.header} ({unit})"
    elif place == "column":
        table.add(export.rng.choice(["Unit", "Unit", "Einheit"]), [unit] * len(table.rows))
    elif place == "title":
        table.above.append(export.rng.choice([[f"Values in {unit}"], ["Unit", unit]]))


# Tariffs


def write_tariff(export, table, tariff):
    if export.site.has_zone:
        export.options["timezone"] = tariff.zone.key
    bands = list(zip(tariff.hours, [*tariff.hours[1:], 24], strict=True))
    if tariff.weekday == tariff.weekend:
        prices = {"Price": tariff.weekday}
    elif export.chance("a column for the weekend", 0.4):
        prices = {"Weekday": tariff.weekday, "Weekend": tariff.weekend}
    else:
        weekdays, weekend = export.pick("days", WEEKDAYS)
        table.add("Days", (day for day in weekdays + weekend for _ in bands))
        prices = {"Rate": tariff.weekday * len(weekdays) + tariff.weekend * len(weekend)}
        bands *= len(weekdays + weekend)
    wrap = export.rng.choice([24, 25])  # the day ends at 00:00 or at 24:00
    starts = [f"{start:02}:00" for start, _ in bands]
    ends = [f"{end % wrap:02}:00" for _, end in bands]
    layout = export.pick("tariff", {"starts and ends": 3, "range": 1, "starts": 1})
    if layout == "range":
        table.add("Period", (f"{a} - {b}" for a, b in zip(starts, ends, strict=True)))
    else:
        table.add("From", starts)
    if layout == "starts and ends":
        table.add("To", ends)
    table.shows_missing_rows = layout != "starts"
    _add_prices(export, table, prices)
