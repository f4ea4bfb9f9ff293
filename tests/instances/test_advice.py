"""A known load is written in many forms. One of the offers in what the reader says is the truth."""

import random
import re
import warnings
from datetime import datetime, timedelta
from itertools import accumulate, product

from pytest import approx

import cecsp

MIDNIGHT = datetime(2026, 3, 2)
TASK_HEADER = "release,deadline,energy (kWh),min_usage (kW),max_usage (kW)"
PER_KILO = {"W": 1000, "kW": 1, "MW": 0.001}
OFFER = re.compile(r'(?: ?--column (?:"[^"]+"|[\w=.-]+))+')
OPTION = re.compile(r'--column "?(\w+)=((?<=")[^"]*|[^"]*(?=")|[\w.-]*)')


class Meter:
    """A load of 10 to 40 kW, and a file that holds it."""

    def __init__(self, rng):
        self.hours = rng.choice([0.25, 1, 1, 24])
        count = rng.choice([8, 30, 100])
        self.load = [rng.randint(10, 40) for _ in range(count)]
        measure = rng.choice(["power", "energy", "total", "total with resets"])
        is_total = measure.startswith("total")
        unit = rng.choice(["kW", "kW", "W", "MW"])
        amounts = [each * PER_KILO[unit] for each in self.load]
        if measure != "power":
            amounts, unit = [each * self.hours for each in amounts], f"{unit}h"

        name = rng.choice(["Import", "Value", "Meter reading" if is_total else "Load"])
        registers = {name: amounts}
        if rng.random() < 0.35:
            is_low = [step // 3 % 2 for step in range(count)]
            low = [each * flag for each, flag in zip(amounts, is_low, strict=True)]
            high = [each - part for each, part in zip(amounts, low, strict=True)]
            registers = {f"{name} T1": low, f"{name} T2": high}
        if is_total:
            start = rng.choice([0, 900, 70_000]) * PER_KILO[unit[:-1]]
            every = count if measure == "total" else 12
            registers = {key: totals(each, start, every) for key, each in registers.items()}
        bracket = f" ({unit})" if rng.random() < 0.7 else ""
        columns = {header + bracket: cells for header, cells in registers.items()}
        rows = count + is_total
        if rng.random() < 0.25:
            columns["Export (kWh)"] = [rng.randint(0, 3) for _ in range(rows)]
        if rng.random() < 0.25:
            columns = {"Temperature": [rng.uniform(2, 9) for _ in range(rows)], **columns}

        is_end = not is_total and rng.random() < 0.3
        header = rng.choice(["Time", "Time" if is_total else "End" if is_end else "Start"])
        times = [MIDNIGHT + timedelta(hours=self.hours * (row + is_end)) for row in range(rows)]
        lines = [",".join([header, *columns])] if rng.random() < 0.9 else []
        for time, *cells in zip(times, *columns.values(), strict=True):
            lines.append(",".join([f"{time:%F %R}", *(f"{cell:.8f}" for cell in cells)]))
        self.text = "\n".join(lines) + "\n"

    def is_read(self, instance):
        middles = [self.hours * (step + 0.5) for step in range(len(self.load))]
        read = [next(v for t, v in instance.base_load[::-1] if t <= each) for each in middles]
        return read == approx(self.load, rel=1e-4)


def totals(amounts, start, every):
    """After so many readings the total begins anew, just after a reading."""
    readings = [start if every >= len(amounts) else 0]
    for first in range(0, len(amounts), every):
        readings += accumulate(amounts[first : first + every], initial=readings[0])
        del readings[first + 1]
    return readings


def read(folder, columns):
    """Return the instance or None, and all that was said."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            instance = cecsp.load(
                folder / "tasks.csv", 60, base_load=folder / "meter.csv", columns=columns
            )
            said = []
        except cecsp.InstanceError as error:
            instance, said = None, [str(error)]
    return instance, "\n".join(said + [str(each.message) for each in caught])


def offers_in(said):
    """Return each offer on the values, alone and with each offer on the times."""
    offers = [dict(OPTION.findall(found)) for found in OFFER.findall(said)]
    on_times = [each for each in offers if each.keys() & {"base_load_start", "base_load_end"}]
    on_values = [each for each in offers if each not in on_times]
    return [a | b for a, b in product([{}, *on_values], [{}, *on_times]) if a or b]


def check_advice(folder, count):
    """Return how many of the forms were read rightly with no option."""
    at_once = 0
    for seed in range(count):
        meter = Meter(random.Random(seed))
        end = MIDNIGHT + timedelta(hours=meter.hours * len(meter.load))
        (folder / "meter.csv").write_text(meter.text)
        (folder / "tasks.csv").write_text(f"{TASK_HEADER}\n{MIDNIGHT},{end},2,1,11\n")
        instance, said = read(folder, {})
        if instance and meter.is_read(instance):
            at_once += 1
            continue
        followed = (read(folder, offer)[0] for offer in offers_in(said))
        is_offered = any(each and meter.is_read(each) for each in followed)
        assert is_offered, f"seed {seed}: no offer is true\n{meter.text[:300]}\n{said}"
    return at_once


def test_a_form_is_read_rightly_or_the_truth_is_offered(tmp_path):
    assert check_advice(tmp_path, 150) >= 25
