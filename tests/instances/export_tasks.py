"""A site's stays as a table of tasks."""

from tests.instances.export_dates import Dates
from tests.instances.export_files import Amount
from tests.instances.known_site import MINUTE, Tariff

PER_KILO = {"W": 1000, "kW": 1, "MW": 0.001}
USUAL = {
    "name": ["name", "Vehicle", "Session"],
    "release": ["Arrival", "Start", "Plug-in time", "connectionTime"],
    "deadline": ["Departure", "End", "Plug-out time", "disconnectTime"],
    "release_day": ["Arrival date", "Start date"],
    "deadline_day": ["Departure date", "End date"],
    "energy": ["Energy", "Energy delivered", "Requested energy"],
    "min_usage": ["min_usage", "Min power", "Pmin"],
    "max_usage": ["max_usage", "Max power", "Pmax"],
    "battery": ["Battery capacity", "battery"],
    "soc_start": ["Initial SoC", "soc_start"],
    "soc_end": ["Target SoC", "soc_end"],
}
GERMAN = {
    "name": "Fahrzeug",
    "release": "Ankunft",
    "deadline": "Abfahrt",
    "release_day": "Ankunftstag",
    "deadline_day": "Abfahrtstag",
    "energy": "Lademenge",
    "min_usage": "Untergrenze",
    "max_usage": "Höchstleistung",
    "battery": "Akkugröße",
    "soc_start": "Ladestand vorher",
    "soc_end": "Ladestand nachher",
}
NEUTRAL = {field: f"Field {letter}" for field, letter in zip(GERMAN, "BCDEFGHLMNP", strict=True)}


class TaskWriter:
    def __init__(self, export, table):
        self._export, self._table, self._stays = export, table, export.site.stays
        self._language = export.pick("headers", {"usual": 4, "German": 1, "neutral": 1})
        places = {"header": 5, "cell": 1, "option": 1, "row": 0 if table.suffix == ".json" else 2}
        self._unit_place = export.pick("units in", places)

    def write(self):
        export, table = self._export, self._table
        self._add("name", [stay.name for stay in self._stays])
        self._add_times()
        self._add_energy()
        self._add_limits()
        if export.chance("other columns", 0.3):
            table.add("Connector", (n % 2 + 1 for n in range(len(self._stays))))
            table.add("Remark", ["paid, by card"] * len(self._stays))
        count = len(self._stays)
        if export.chance("rows of another depot", 0.1):
            table.keep_rows([*range(count), 0])
            table.columns[0].cells[-1] = "guest"
            table.add("Depot", ["North yard"] * count + ["South yard"])
            export.options["where"]["Depot"] = "North"
        elif export.chance("a broken row", 0.1):
            table.keep_rows([*range(count), 0])
            table.columns[0].cells[-1] = "guest"
            self._departures.cells[-1] = "NA"
            export.options["skip_bad_rows"] = True

    def _add(self, field, cells, unit="", dates=None, **more):
        export, place = self._export, self._unit_place if unit else None
        names = {"usual": export.rng.choice(USUAL[field]), "German": GERMAN[field]}
        header = names.get(self._language, NEUTRAL[field])
        if dates:
            header = dates.header(header)
        if place == "header":
            header = export.with_unit(header, unit)
        elif place == "cell":
            cells = [Amount(cell, "", unit if unit == "%" else f" {unit}") for cell in cells]
        if place == "option":
            export.options["columns"][field] = header if unit == "%" else f"{header} ({unit})"
        elif self._language != "usual":
            export.options["columns"][field] = header
        return self._table.add(header, cells, unit=unit if place == "row" else "", **more)

    def _add_times(self):
        export, site = self._export, self._export.site
        arrivals = [stay.arrival for stay in self._stays]
        departures = [stay.departure for stay in self._stays]
        layouts = {"stamps": 6, "one day": 1, "two days": 1, "clock times": 0}
        is_daily = isinstance(site.prices, Tariff) and site.prices.weekday == site.prices.weekend
        if not (site.has_zone or site.base_load or site.generation) and (
            is_daily or not site.prices
        ):
            layouts["clock times"] = 4
        layout = export.pick("times", layouts)
        if layout == "clock times":
            export.has_dates = False
            minutes = [(each - site.midnight_before(site.start)) // MINUTE for each in arrivals]
            self._add("release", [f"{each // 60:02}:{each % 60:02}" for each in minutes])
            self._departures = self._add("deadline", [f"{each:%H:%M}" for each in departures])
            return
        dates = Dates(export, self._table, "stamp" if layout == "stamps" else "split")
        spell = dates.stamp if layout == "stamps" else dates.clock
        if layout == "one day" and self._language == "usual":
            self._table.add("Date", map(dates.day, arrivals), is_day=True)
        elif layout != "stamps":
            self._add("release_day", map(dates.day, arrivals), is_day=True)
        self._add("release", map(spell, arrivals), dates=dates)
        if layout == "two days":
            self._add("deadline_day", map(dates.day, departures), is_day=True)
        self._departures = self._add("deadline", map(spell, departures), dates=dates)
        dates.add_zone_column()

    def _add_energy(self):
        export, stays = self._export, self._stays
        if export.chance("states of charge", 0.2):
            self._add("battery", [stay.battery for stay in stays], "kWh")
            self._add("soc_start", [stay.soc_start for stay in stays], "%")
            self._add("soc_end", [stay.soc_end for stay in stays], "%")
        else:
            unit = export.pick("energy in", {"kWh": 5, "Wh": 2, "MWh": 1})
            self._add("energy", [stay.energy * PER_KILO[unit[:-1]] for stay in stays], unit)

    def _add_limits(self):
        export, unit = self._export, self._export.power_unit
        least = export.site.min_power * PER_KILO[unit]
        self._add("max_usage", [stay.max_power * PER_KILO[unit] for stay in self._stays], unit)
        if export.chance("a default", 0.4):
            export.options["defaults"] = {"min_usage": least}
        else:
            self._add("min_usage", [least] * len(self._stays), unit)
