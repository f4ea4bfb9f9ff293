"""A known site, written in random forms, is read back or refused, and never read as another.

For a longer run, call `check_round_trips(folder, 20_000)` or `check_damaged(folder, 20_000)`.
To see one case's files, give `count=1` and its seed as `first_seed`.
"""

import random
import warnings
from datetime import UTC
from itertools import pairwise

from pytest import approx

import cecsp
from tests.instances.export_series import doubled
from tests.instances.export_writers import Export
from tests.instances.known_site import HOUR, QUARTER, draw_site

SECOND = 1 / 3600


def test_exports_give_the_known_instance_or_a_refusal(tmp_path):
    check_round_trips(tmp_path, 400)


def test_damaged_exports_give_the_known_instance_or_a_refusal(tmp_path):
    check_damaged(tmp_path, 150)


def check_round_trips(folder, count, first_seed=0):
    """Check both properties of whole files, and return the report of each refusal."""
    refusals = []
    for seed in range(first_seed, first_seed + count):
        rng = random.Random(seed)
        if refusal := read_back(Export(rng, draw_site(rng)), folder, seed):
            refusals.append(refusal)
    assert len(refusals) <= count / 10, "\n\n".join(
        [f"{len(refusals)} of {count} were refused, such as:", *refusals[:3]]
    )
    return refusals


def check_damaged(folder, count, first_seed=0):
    for seed in range(first_seed, first_seed + count):
        rng = random.Random(seed)
        site = draw_site(rng)
        while not (site.base_load or site.generation or site.prices):
            site = draw_site(rng)
        export = Export(rng, site)
        damage(export, rng.choice(export.tables[1:]))
        read_back(export, folder, seed)


def damage(export, table):
    """Drop a row of a series, cut it short, or repeat a row with another value."""
    rng, site, rows = export.rng, export.site, range(len(table.rows))
    if table.starts:
        starts = {row: start for row, start in enumerate(table.starts) if start}
        row = rng.choice([row for row in starts if site.start <= starts[row] < site.end])
        # No step is longer than an hour, so whatever the last one is taken for, it ends too soon.
        cut = min(starts[row], site.end - HOUR - QUARTER)
        shortened = [each for each in rows if each not in starts or starts[each] <= cut]
    else:
        row = rng.choice(rows)
        shortened = rows[:-1]
    ways = {
        "dropped": table.shows_missing_rows,
        "cut short": table.shows_missing_rows or bool(table.starts),
        "repeated": True,
    }
    way = rng.choice([way for way, is_noticeable in ways.items() if is_noticeable])
    export.forms.append(f"{table.field}: damaged, {way} at row {row + 1} of the values")
    if way == "dropped":
        table.keep_rows([each for each in rows if each != row])
    elif way == "cut short":
        table.keep_rows(shortened)
    else:
        table.keep_rows(sorted([*rows, row]))
        copy = row + rng.randrange(2)
        table.values.cells[copy] = doubled(table.values.cells[copy])


def read_back(export, folder, seed):
    """Load the export. Return the report of a refusal, or None for the right instance."""
    arguments = export.save(folder)

    def report():
        forms = "; ".join(export.forms)
        return f"seed {seed}\nload(**{arguments})\nforms: {forms}\n{export.heads()}"

    try:
        with warnings.catch_warnings(action="ignore", category=cecsp.ReadingWarning):
            instance = cecsp.load(**arguments)
    except cecsp.InstanceError as error:
        return f"{error}\n{report()}"
    except Exception as error:
        error.add_note(report())
        raise
    try:
        assert_same(instance, export)
    except AssertionError as error:
        error.add_note(report())
        raise
    return None


def assert_same(instance, export):
    site, scale = export.site, export.power_scale
    assert bool(instance.origin) == export.has_dates, "origin"
    zero = instance.date(0) if instance.origin else site.midnight_before(site.start)
    assert site.has_zone <= bool(zero.tzinfo), "the zone was lost"
    zero = zero.astimezone(UTC) if zero.tzinfo else zero.replace(tzinfo=UTC)

    assert instance.capacity == approx(site.capacity * scale), "capacity"
    assert [task.name for task in instance.tasks] == [stay.name for stay in site.stays], "names"
    for task, stay in zip(instance.tasks, site.stays, strict=True):
        window = [(stay.arrival - zero) / HOUR, (stay.departure - zero) / HOUR]
        assert [task.release, task.deadline] == approx(window, abs=SECOND / 2), "window"
        amounts = [scale * each for each in (stay.energy, site.min_power, stay.max_power)]
        assert [task.energy, task.min_usage, task.max_usage] == approx(amounts), "amounts"

    def net_load(moment):
        load = site.base_load.at(moment) if site.base_load else 0
        return load - (site.generation.at(moment) if site.generation else 0)

    for moment, value in samples(instance.base, instance, zero):
        assert value / scale == approx(net_load(moment), abs=1e-4), f"base load at {moment}"
    assert bool(instance.prices) == bool(site.prices), "prices"
    if site.prices:
        for moment, value in samples(instance.tariff, instance, zero):
            price = site.prices.at(moment) * export.price_scale
            assert value * scale == approx(price), f"price at {moment}"


def samples(series, instance, zero):
    """Yield a moment and the value from each span in which neither series can change."""
    for start, end, value in series.between(instance.start, instance.end):
        quarters = [n / 4 for n in range(int(4 * start), int(4 * end) + 1) if start < n / 4 < end]
        for since, until in pairwise([start, *quarters, end]):
            if until - since > SECOND / 2:
                yield zero + (since + until) / 2 * HOUR, value
