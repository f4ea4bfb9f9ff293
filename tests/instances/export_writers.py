"""Writing a known site as a random set of exports, with the options that a user would give.

The files and options together always tell the truth: no form is drawn that leaves a time, a sign
or a unit open in a way that a reader could not notice.
"""

from tests.instances.export_files import Table, as_text, save
from tests.instances.export_series import write_readings, write_tariff
from tests.instances.export_tasks import PER_KILO, TaskWriter
from tests.instances.known_site import Tariff

ABOVE = {
    "title": [["Harbour Road report"]],
    "title and blank line": [["Harbour Road report"], ["Created on 2029-01-17 at 09:12"], []],
    "facts": [["Customer", "Harbour Road Ltd"], ["Account", 40417], []],
    "small table": [["Account", "Contract", "Postcode"], [40417, "Business", "N-0150"], []],
    "small table that touches": [["Account", "Contract"], [40417, "Business"]],
}
BELOW = {
    "legend": [[], ["NA: not available"], ["Figures are provisional"]],
    "footer that touches": [["End of report"]],
    "small table": [[], ["Checked by", "Office"], ["Accounts", "Harbour Road"]],
}


class Export:
    """The tables of a site, and the options that read them. `forms` lists each choice made."""

    def __init__(self, rng, site):
        self.rng, self.site = rng, site
        self.options = {"columns": {}, "where": {}}
        self.forms, self.tables = [], []
        self.has_dates = True
        self.price_scale = 1  # 100 if the instance is to hold cents
        self._field = "site"
        self.date_order = self.rng.choice(["day-first", "month-first"])
        self.power_unit = self.pick("power in", {"kW": 8, "W": 2, "MW": 1})
        is_plain = self.power_unit == "kW" and rng.random() < 0.7
        self.options["capacity"] = site.capacity if is_plain else f"{site.capacity}kW"
        self.power_scale = PER_KILO[self.power_unit]
        if site.has_zone and self.chance("zone named anyway", 0.3):
            self.options["timezone"] = site.zone.key
        for field in ("tasks", "base_load", "generation", "prices"):
            if field == "tasks" or getattr(site, field):
                self._add_table(field)

    def pick(self, matter, choices):
        """Draw from a list, or from a dict of weights."""
        weights = list(choices.values()) if isinstance(choices, dict) else None
        [choice] = self.rng.choices(list(choices), weights)
        self.forms.append(f"{self._field}: {matter} {choice!r}")
        return choice

    def chance(self, form, probability):
        if is_drawn := self.rng.random() < probability:
            self.forms.append(f"{self._field}: {form}")
        return is_drawn

    def with_unit(self, header, unit):
        return self.rng.choice([f"{header} ({unit})", f"{header} [{unit}]", f"{header} {unit}"])

    def _add_table(self, field):
        self._field = field
        table = Table(field, self.pick("file", {".csv": 15, ".xlsx": 3, ".json": 2}))
        if field == "tasks":
            TaskWriter(self, table).write()
        elif isinstance(getattr(self.site, field), Tariff):
            write_tariff(self, table, self.site.prices)
        else:
            write_readings(self, table, getattr(self.site, field))
        if table.suffix != ".json":
            self._surround(table)
        self.tables.append(table)

    def _surround(self, table):
        if self.rng.random() < 0.3:
            table.above = ABOVE[self.pick("above", list(ABOVE))] + table.above
        if self.rng.random() < 0.2:
            table.below = BELOW[self.pick("below", list(BELOW))]
        if table.has_names and self.chance("a row of groups", 0.1):
            table.groups = ["", *["Harbour Road"] * (len(table.columns) - 1)]

    def save(self, folder):
        """Write the files, and return all the arguments of `load`."""
        arguments = {name: value for name, value in self.options.items() if value}
        for table in self.tables:
            self._field = table.field
            path = folder / (table.field + table.suffix)
            save(table, path, self)
            arguments["path" if table.field == "tasks" else table.field] = str(path)
        return arguments

    def heads(self):
        """Return the top of each table, as text."""
        lines = []
        for table in self.tables:
            lines.append(f"--- {table.field}{table.suffix}, {len(table.rows)} rows")
            shown = [*table.top, *table.rows[:4], ["..."], *table.below]
            lines += [" | ".join(map(as_text, line)) for line in shown]
        return "\n".join(lines)
