"""A random site: the truth that the exports describe. Moments are in UTC, and power is in kW."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

MINUTE, QUARTER, HOUR, DAY = (timedelta(minutes=n) for n in (1, 15, 60, 1440))
CLOCK_CHANGES = {
    "Europe/Oslo": [date(2026, 3, 29), date(2026, 10, 25), date(2014, 10, 26)],
    "Europe/London": [date(2026, 3, 29), date(2026, 10, 25)],
    "America/New_York": [date(2026, 3, 8), date(2026, 11, 1), date(2014, 3, 9)],
    "Australia/Sydney": [date(2026, 4, 5), date(2026, 10, 4)],
}


class Stay(NamedTuple):
    name: str
    arrival: datetime
    departure: datetime
    battery: int
    soc_start: int
    soc_end: int
    max_power: float

    @property
    def energy(self):
        return self.battery * (self.soc_end - self.soc_start) / 100


class Interval(NamedTuple):
    start: datetime
    end: datetime
    value: float


@dataclass
class Readings:
    intervals: list[Interval]

    def at(self, moment):
        return next(each.value for each in self.intervals if each.start <= moment < each.end)


@dataclass
class Tariff:
    """Prices by the local clock. Each band begins at one of `hours`, and lasts until the next."""

    zone: ZoneInfo
    hours: list[int]
    weekday: list[float]
    weekend: list[float]

    def at(self, moment):
        local = moment.astimezone(self.zone)
        rates = self.weekend if local.weekday() >= 5 else self.weekday
        return rates[bisect_right(self.hours, local.hour) - 1]


@dataclass
class Site:
    """Without `has_zone`, no file names a zone, and the site's clock is that of UTC."""

    zone: ZoneInfo
    has_zone: bool
    stays: list[Stay]
    capacity: float = 150
    min_power: float = 1.4
    base_load: Readings | None = None
    generation: Readings | None = None
    prices: Readings | Tariff | None = None

    @property
    def start(self):
        return min(stay.arrival for stay in self.stays)

    @property
    def end(self):
        return max(stay.departure for stay in self.stays)

    def midnight_before(self, moment):
        return midnight(moment.astimezone(self.zone).date(), self.zone)


def midnight(day, zone):
    return datetime.combine(day, time(), zone).astimezone(UTC)


def draw_site(rng):
    name = rng.choice([None, None, "Asia/Kolkata", *CLOCK_CHANGES])
    zone = ZoneInfo(name or "UTC")
    if name in CLOCK_CHANGES and rng.random() < 0.35:
        opening = midnight(rng.choice(CLOCK_CHANGES[name]), zone) - rng.randrange(3) * HOUR
    else:
        day = date(rng.choice([2014, 2025, 2026, 2028]), 1, 1) + rng.randrange(366) * DAY
        opening = midnight(day, zone) + rng.randrange(24) * HOUR
    stays = [_draw_stay(rng, f"van-{n + 1}", opening, zone) for n in range(rng.randint(2, 5))]
    site = Site(zone, name is not None, stays)
    if rng.random() < 0.5:
        site.base_load = _draw_readings(rng, site, 0.04)
    if rng.random() < 0.25:
        site.generation = _draw_readings(rng, site, 0.02)
    if rng.random() < 0.35:
        site.prices = _draw_readings(rng, site, 0.0005)
    elif rng.random() < 0.35:
        site.prices = _draw_tariff(rng, zone)
    return site


def _draw_stay(rng, name, opening, zone):
    while True:
        arrival = opening + rng.randrange(0, 180, 5) * MINUTE
        departure = arrival + rng.randrange(180, 420, 5) * MINUTE
        # No reader can tell which of the two a lone time in the repeated hour means.
        if not _is_repeated(arrival, zone) and not _is_repeated(departure, zone):
            break
    battery, states = rng.choice([24, 38, 42]), (rng.randint(5, 40), rng.randint(55, 80))
    return Stay(name, arrival, departure, battery, *states, rng.choice([11, 16.5, 22]))


def _is_repeated(moment, zone):
    local = moment.astimezone(zone)
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()


def _draw_readings(rng, site, scale):
    first = site.midnight_before(site.start)
    if rng.random() < 0.15:
        last = site.midnight_before(site.midnight_before(site.end) + DAY + 2 * HOUR)
    else:
        last = first + ((site.end - first) // HOUR + 3) * HOUR
        first += ((site.start - first) // HOUR - 2) * HOUR
    steps = [(HOUR, HOUR)] * 4 + [(2 * QUARTER, 2 * QUARTER), (QUARTER, QUARTER)]
    before, after = rng.choice([*steps, (HOUR, QUARTER), (QUARTER, HOUR)])
    change = first + rng.randint(3, (last - first) // HOUR - 3) * HOUR
    times = [first]
    while times[-1] < last:
        times.append(times[-1] + (before if times[-1] < change else after))
    # Low and high values take turns, so that they never look like a running total.
    return Readings(
        [
            Interval(start, end, scale * (rng.randint(50, 250) + n % 2 * 300))
            for n, (start, end) in enumerate(pairwise(times))
        ]
    )


def _draw_tariff(rng, zone):
    hours = [0, *sorted(rng.sample(range(4, 24), rng.randint(2, 3)))]  # clocks change before 4
    rates = [n / 200 for n in rng.sample(range(10, 90), 2 * len(hours))]
    weekday, weekend = rates[: len(hours)], rates[len(hours) :]
    return Tariff(zone, hours, weekday, rng.choice([weekday, weekend, weekend]))
