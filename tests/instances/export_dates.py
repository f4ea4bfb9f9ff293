"""How one table spells its dates, and where it states their zone."""

from datetime import UTC, datetime, timezone

from tests.instances.known_site import DAY

ISO = "%Y-%m-%d"
DAYS = [ISO] * 5 + ["%Y/%m/%d", "%d %b %Y", "%d-%b-%Y", "%B %d, %Y", "%a, %d %b %Y"]
ORDERED_DAYS = {
    "day-first": ["%d.%m.%Y", "%d.%m.%Y", "%d/%m/%Y", "%d-%m-%Y"],
    "month-first": ["%m/%d/%Y"] * 4,
}
CLOCKS = ["%H:%M", "%H:%M", "%I:%M %p"]
CLOCKS_WITH_SECONDS = ["%H:%M:%S", "%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S.000"]
DIGITS = {"digits": "%Y%m%d%H%M", "digits with a colon": "%Y%m%d:%H%M"}
SPREADSHEET_EPOCH = datetime(1899, 12, 30)


class Dates:
    """`shape` is "stamp" for a moment in a cell, "text" if that must be text, or "split"."""

    def __init__(self, export, table, shape, needs_seconds=False):
        self._export, self._table = export, table
        self._kind = export.pick("dates as", self._kinds(shape, needs_seconds))
        self._day, self._clock, self._between = ISO, "%H:%M:%S", " "
        if self._kind == "text":
            self._draw_spelling(needs_seconds)
        self.zone, self._place, self._label = export.site.zone, None, ""
        if export.site.has_zone and self._kind != "Unix time":
            self._draw_zone(shape)

    def _kinds(self, shape, needs_seconds):
        kinds = {"text": 20}
        if shape != "text" and self._table.suffix == ".xlsx":
            kinds["cells"] = 60
        elif shape == "stamp" and self._table.has_names and not needs_seconds:
            kinds |= {"spreadsheet days": 1, "digits": 1, "digits with a colon": 1}
            kinds["Unix time"] = 2 if self._export.site.has_zone else 0
        return kinds

    def _draw_spelling(self, needs_seconds):
        export, site = self._export, self._export.site
        ordered = ORDERED_DAYS[export.date_order]
        self._day = export.pick("day", DAYS + ordered)
        self._clock = export.pick("clock", CLOCKS_WITH_SECONDS + ([] if needs_seconds else CLOCKS))
        if self._day == ISO and "%p" not in self._clock:
            self._between = export.rng.choice(" T")
        if self._day in ordered and not 14 <= site.start.day <= 27:
            export.options["date_order"] = export.date_order
        has_four_digits = self._day == ISO and self._table.field == "tasks"
        if has_four_digits and site.start.year == 2014 and export.chance("year 0014", 0.5):
            self._day = "00%y-%m-%d"

    def _draw_zone(self, shape):
        export, table = self._export, self._table
        places = {"option": 5}
        if self._kind == "text" and shape != "split":
            places["cell"] = 5
        if table.has_names:
            places |= {"header": 2, "column": 1}
        if table.suffix != ".json":
            places["title"] = 1
        self._place = export.pick("zone in", places)
        if self._place == "option":
            export.options["timezone"] = self.zone.key
        elif self._place == "cell":
            self._draw_suffix()
        else:
            self._draw_label()
        if self._place == "title":
            titles = [[f"All times in {self._label}"], [f"Time zone: {self._label}"]]
            table.above.append(export.rng.choice([*titles, ["Time zone", self._label]]))

    def _draw_suffix(self):
        suffixes = [" UTC", " GMT", " {offset}", " %z", " UTC{offset}", " GMT%z"]
        if self._between == "T":
            suffixes = ["Z", "{offset}", "{offset}", "%z"]
        elif self.zone.key == "Europe/Oslo":
            suffixes.append(" %Z")
        self._label = self._export.pick("suffix", suffixes)
        if self._label in ("Z", " UTC", " GMT"):
            self.zone = UTC

    def _draw_label(self):
        local = self._export.site.start.astimezone(self.zone)
        winter = timezone(local.utcoffset() - local.dst())
        zones = {"UTC": UTC, self.zone.key: self.zone, str(winter): winter}
        if self.zone.key == "Europe/Oslo":
            zones["CET/CEST"] = self.zone
        self._label = self._export.pick("zone", list(zones))
        self.zone = zones[self._label]

    def header(self, name):
        return f"{name} ({self._label})" if self._place == "header" else name

    def add_zone_column(self):
        if self._place == "column":
            self._table.add("Time zone", [self._label] * len(self._table.rows))

    @property
    def are_numbers(self):
        return self._kind in ("spreadsheet days", "digits", "Unix time")

    def stamp(self, moment):
        local = moment.astimezone(self.zone)
        if self._kind == "cells":
            return local.replace(tzinfo=None)
        if self._kind == "Unix time":
            return int(moment.timestamp())
        if self._kind == "spreadsheet days":
            return (local.replace(tzinfo=None) - SPREADSHEET_EPOCH) / DAY
        if self._kind in DIGITS:
            return local.strftime(DIGITS[self._kind])
        suffix = self._label.format(offset=local.isoformat()[-6:]) if self._place == "cell" else ""
        return local.strftime(self._day + self._between + self._clock + suffix)

    def day(self, moment):
        local = moment.astimezone(self.zone)
        return local.date() if self._kind == "cells" else local.strftime(self._day)

    def clock(self, moment):
        local = moment.astimezone(self.zone)
        return local.time() if self._kind == "cells" else local.strftime(self._clock)
