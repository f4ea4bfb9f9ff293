"""Checks a proof that an instance has no schedule, in exact arithmetic.

    python checker.py INSTANCE.json PROOF.json

The exit code is 0 if the proof holds, 1 if it does not, and 2 if a file is malformed. This file
needs only the standard library. docs/proofs.md states each rule, and why it is sound.
"""

import json
import math
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

FORMAT, MAX_BYTES, MAX_DEPTH, MAX_NESTING, MAX_DIGITS = 1, 100_000_000, 2_000, 200, 40
TASK_KEYS = {"name", "release", "deadline", "energy", "min_usage", "max_usage"}
OTHER_KEYS = {"format", "name", "family", "capacity", "tasks", "prices", "origin", "timezone"}
Point = tuple[Fraction, Fraction]
Box = tuple[Fraction, ...]  # the earliest and latest start, and the earliest and latest end


class Malformed(ValueError):
    """A file is not what it should be."""


class Rejected(Exception):
    """The proof does not show that this instance has no schedule."""


class Task(NamedTuple):
    energy: Fraction
    corners: list[Point]  # usage and rate, at each bend of the efficiency that fits the room
    box: Box


def require(holds: object, reason: str, error: type[Exception] = Rejected) -> None:
    if not holds:
        raise error(reason)


def number(value: Any) -> Fraction:
    """Return the very decimal that was written."""
    require(type(value) in (int, float, Fraction), "a number was expected", Malformed)
    return Fraction(repr(value)) if type(value) is float else Fraction(value)


def amount(value: Any) -> Fraction:
    require((exact := number(value)) >= 0, "a price, worth or usage is negative")
    return exact


def whole(value: Any, stop: int | None = None) -> int:
    require(type(value) is int, "a whole number was expected", Malformed)
    require(stop is None or 0 <= value < stop, "it refers to something that is not there")
    return int(value)


def rising(values: list[Any]) -> list[Fraction]:
    exact = [number(value) for value in values]
    require(all(a < b for a, b in pairwise(exact)), "times do not rise")
    return exact


def read_task(task: dict[str, Any], room: Fraction) -> Task:
    unknown = sorted(task.keys() - {*TASK_KEYS, "efficiency", "weight"})
    require(not unknown, f"unknown fields {unknown!a}; save it with cecsp.save", Malformed)
    low, high = amount(task["min_usage"]), min(number(task["max_usage"]), room)
    points = [(number(x), number(y)) for x, y in task.get("efficiency") or [(0, 0), (high, high)]]
    require(task.get("efficiency") is None or points == sorted(points), "unsorted", Malformed)

    def rate(usage: Fraction) -> Fraction:
        for (x0, y0), (x1, y1) in pairwise(points):
            if x0 <= usage < x1:
                return y0 + (y1 - y0) * (usage - x0) / (x1 - x0)
        return points[0][1] if usage < points[0][0] else points[-1][1]

    usages = sorted({x for x in (low, high, *(x for x, _ in points)) if low <= x <= high})
    require(number(task["energy"]) > 0, "an energy is not above 0", Malformed)
    window = number(task["release"]), number(task["deadline"])
    return Task(number(task["energy"]), [(x, rate(x)) for x in usages], window * 2)


def read_tasks(instance: dict[str, Any], chosen: list[Any], room: Fraction) -> list[Task]:
    """Return the chosen tasks, and blocks of the base load as tasks, which all share the room."""
    named = {str(task["name"]): task for task in instance["tasks"]}
    first = min(number(task["release"]) for task in named.values())
    last = max(number(task["deadline"]) for task in named.values())
    base = instance.get("base_load") or []
    times = rising([time for time, _ in base])
    loads = [Fraction(0), *(number(load) for _, load in base)]
    names = [entry for entry in chosen if isinstance(entry, str)]
    require(len(set(names)) == len(names) and room > 0, "a task is repeated, or there is no room")
    tasks, taken_until = [], first
    for entry in chosen:
        if isinstance(entry, str):
            require(entry in named, f"the instance has no task {entry!a}")
            task, usage = read_task(named[entry], room), Fraction(0)
        else:
            start, end, usage = number(entry[0]), number(entry[1]), amount(entry[2])
            require(taken_until <= start < end <= last, "blocks overlap, or leave the horizon")
            corners, taken_until = [(usage, Fraction(1))] if usage <= room else [], end
            task = Task(end - start, corners, (start, end) * 2)
        during = loads[bisect_right(times, task.box[0]) : bisect_left(times, task.box[3]) + 1]
        free = number(instance["capacity"]) - min(during, default=max(loads))
        hint = "the proof is for a smaller capacity, or another base load"
        require(free <= room - usage, f"more than the room is free during {entry!a}; {hint}")
        tasks.append(task)
    return tasks


def shortest(task: Task) -> Fraction:
    return task.energy / max(rate for _, rate in task.corners)


def link(task: Task, box: Box) -> Box | None:
    """Narrow the box by the task's shortest and longest duration. None if nothing is left."""
    if not any(rate > 0 for _, rate in task.corners):
        return None
    est, lst, eet, let = box
    least, slowest = shortest(task), min(rate for _, rate in task.corners)
    most = task.energy / slowest if slowest > 0 else let - est
    est = max(est, eet - most)
    let = min(let, lst + most)
    lst = min(lst, let - least)
    eet = max(eet, est + least)
    return (est, lst, eet, let) if est <= lst and eet <= let else None


def halves(task: Task, box: Box | None, event: str, at: Any) -> list[Box | None]:
    """Return the boxes in which the start or end is at most, and at least, this time."""
    low, time = {"start": 0, "end": 2}[event], number(at)
    if box is None:
        return [None, None]
    early, late = list(box), list(box)
    early[low + 1], late[low] = min(box[low + 1], time), max(box[low], time)
    return [link(task, tuple(early)), link(task, tuple(late))]


def rounded(usage: Fraction, room: Fraction, rounding: list[Any]) -> Fraction:
    """Return another usage. Such usages fit the room together whenever the true ones do."""
    kind, size = rounding
    if kind == "lanes":
        require(whole(size) > 0, "there are no lanes")
        return max(math.ceil(usage * (size + 1) / room) - 1, 0) * room / size
    require(kind == "least" and 2 * (least := amount(size)) <= room, "that is no rounding")
    return room if usage > room - least else usage * (usage >= least)


def gain(task: Task, worth: Fraction, price: Fraction | int) -> Fraction:
    """Return the most by which the worth of the task's energy can exceed its payment, per hour."""
    return max(worth * rate - price * usage for usage, rate in task.corners)


def payment(
    task: Task, box: Box | None, worth: Any, times: list[Fraction], prices: list[Any]
) -> Any:
    """Return a bound on what the task pays. Its worth may be one for each part of its box."""
    if box is None:
        return math.inf
    if isinstance(worth, list):
        parts = zip(halves(task, box, worth[0], worth[1]), worth[2:], strict=True)
        return min(payment(task, half, each, times, prices) for half, each in parts)
    worth, (est, lst, eet, let) = amount(worth), box
    gained, lowest, gains = Fraction(0), Fraction(0), []
    inner = times[bisect_right(times, est) : bisect_left(times, let)]
    for since, until in pairwise(sorted({*box, *inner})):
        gained += (until - since) * gain(task, worth, prices[bisect_right(times, since)])
        lowest = min(lowest, gained) if until <= lst else lowest
        gains += [gained - lowest] if until >= eet else []
    return worth * task.energy - max(gains)


def by_task(rows: list[Any], count: int) -> dict[int, Any]:
    found = {whole(row[0], count): row[1:] for row in rows}
    require(len(found) == len(rows), "a task counts twice")
    return found


def check_prices(node: dict[str, Any], tasks: list[Task], boxes: list[Box], room: Fraction) -> None:
    times, prices = rising(node["times"]), [amount(price) for price in node["prices"]]
    supply = room * sum(p * (b - a) for p, (a, b) in zip(prices, pairwise(times), strict=True))
    demand = Fraction(0)
    for index, (worth,) in by_task(node["worths"], len(tasks)).items():
        task = tasks[index]
        if "rounding" in node:
            usage = rounded(task.corners[0][0], room, node["rounding"])
            task = task._replace(corners=[(usage, rate) for _, rate in task.corners])
        demand += payment(task, boxes[index], worth, times, [0, *prices, 0])
    require(demand > supply, "the tasks may pay no more than the room is worth")


def check_packing(
    node: dict[str, Any], tasks: list[Task], boxes: list[Box], room: Fraction
) -> None:
    times = rising(node["times"])
    worths = {i: amount(worth) for i, (worth,) in by_task(node["worths"], len(tasks)).items()}
    covers = all(times[0] <= boxes[i][0] and boxes[i][3] <= times[-1] for i in worths)
    require(covers, "the times do not cover the tasks")

    gain_at = cache(lambda i, price: gain(tasks[i], worths[i], amount(price)))

    def most(price: Any, on: set[int], maybe: set[int]) -> Fraction:
        if isinstance(price, list):
            task, if_on, if_off = price
            rest = maybe - {whole(task)}
            cases = [most(if_on, on | {task}, rest)] if task in on | maybe else []
            return max(cases if task in on else [*cases, most(if_off, on, rest)])
        gains = [(gain_at(i, price), i) for i in on | maybe]
        return amount(price) * room + sum(each for each, i in gains if each > 0 or i in on)

    supply = Fraction(0)
    for price, (start, end) in zip(node["prices"], pairwise(times), strict=True):
        present = {i for i in worths if boxes[i][0] < end and start < boxes[i][3]}
        on = {i for i in present if boxes[i][1] <= start and end <= boxes[i][2]}
        supply += (end - start) * most(price, on, present - on)
    demand = sum(worth * tasks[i].energy for i, worth in worths.items())
    require(demand > supply, "the slices may hold all the energy")


class Grid:
    """Rectangles with whole starts, from `bounds[2 * i]` to `bounds[2 * i + 1]`."""

    def __init__(self, node: dict[str, Any], tasks: list[Task], boxes: list[Box], room: Fraction):
        origin, step, shift = number(node["origin"]), amount(node["step"]), amount(node["shift"])
        rows = by_task(node["rectangles"], len(tasks))
        require(step > 0 and shift * (len(rows) + 1) <= 1, "the step or the shift is unusable")
        self.bounds, self.lengths, self.usages, self.room = [], [], [], room
        for i, (release, deadline, length, usage) in rows.items():
            latest = (boxes[i][3] - origin) / step + shift * (len(rows) + 1)
            is_early = whole(release) <= (boxes[i][0] - origin) / step + shift
            is_short = 0 <= whole(length) <= shortest(tasks[i]) / step + shift
            is_loose = is_early and is_short and whole(deadline) >= math.floor(latest)
            require(is_loose and amount(usage) <= tasks[i].corners[0][0], "a rectangle is too hard")
            self.bounds += [release, deadline - length]
            self.lengths.append(length)
            self.usages.append(amount(usage))
        self.first_bounds, self.resources = self.bounds.copy(), []
        self.lemmas: list[list[Any]] = []
        others = [[rounded(u, room, each) for u in self.usages] for each in node["roundings"]]
        for usages in (self.usages, *others):  # in whole numbers, for speed
            unit = math.lcm(room.denominator, *(usage.denominator for usage in usages))
            self.resources.append((int(room * unit), [int(usage * unit) for usage in usages]))

    def assume(self, bounds: list[int], fact: list[Any], holds: bool = True) -> bool:
        """Add a fact, such as [3, ">=", 7], or its opposite. Tell whether a start is still left."""
        i, is_upper = 2 * whole(fact[0], len(self.lengths)), {">=": False, "<=": True}[fact[1]]
        if is_upper == holds:
            bounds[i + 1] = min(bounds[i + 1], whole(fact[2]) - (not holds))
        else:
            bounds[i] = max(bounds[i], whole(fact[2]) + (not holds))
        return bounds[i] <= bounds[i + 1]

    def is_impossible(self, bounds: list[int], rule: str, given: list[Any]) -> bool:
        if rule == "lemma":
            facts = self.lemmas[whole(given[0], len(self.lemmas))]
            return all(
                bounds[2 * i] >= start if sign == ">=" else bounds[2 * i + 1] <= start
                for i, sign, start in facts
            )
        if rule == "overload":
            start, end = whole(given[0]), whole(given[1])
            room, usages = self.resources[whole(given[2], len(self.resources))]
            rows = zip(usages, self.lengths, bounds[::2], bounds[1::2], strict=True)
            return start < end and room * (end - start) < sum(
                usage * min(length, end - start, early + length - start, end - late)
                for usage, length, early, late in rows
                if late < end and early + length > start
            )
        i, j = (whole(each, len(self.lengths)) for each in given)
        if rule == "pair":
            clash = i != j and self.usages[i] + self.usages[j] > self.room
            return clash and all(
                self.lengths[a] > max(bounds[2 * b + 1] - bounds[2 * a], 0)
                for a, b in ((i, j), (j, i))
            )
        is_alike = (self.lengths[i], self.usages[i]) == (self.lengths[j], self.usages[j])
        is_sooner = all(
            self.first_bounds[2 * i + k] <= self.first_bounds[2 * j + k] for k in (0, 1)
        )
        return (
            rule == "twins"
            and i < j
            and is_alike
            and is_sooner
            and bounds[2 * i] > bounds[2 * j + 1]
        )

    def refutes(self, bounds: list[int], steps: list[Any], place: str) -> bool:
        """Take the steps. Each shows that the opposite of its fact, or all, is impossible."""
        for count, (rule, given, fact) in enumerate(steps):
            denied = bounds.copy()
            if fact is None or self.assume(denied, fact, holds=False):
                require(self.is_impossible(denied, rule, given), f"{place}, step {count} is wrong")
            if fact is None or not self.assume(bounds, fact):
                return True
        return False


def check_grid(node: dict[str, Any], tasks: list[Task], boxes: list[Box], room: Fraction) -> None:
    grid = Grid(node, tasks, boxes, room)
    if any(early > late for early, late in zip(grid.bounds[::2], grid.bounds[1::2], strict=True)):
        return
    for count, (facts, steps) in enumerate(node["lemmas"]):
        if facts:
            bounds = grid.bounds.copy()
            are_open = [grid.assume(bounds, fact) for fact in facts]
            is_shown = not all(are_open) or grid.refutes(bounds, steps, f"lemma {count}")
            require(is_shown, f"lemma {count} ends in no contradiction")
        elif grid.refutes(grid.bounds, steps, f"lemma {count}"):
            return
        grid.lemmas.append(facts or [[0, ">=", grid.first_bounds[1] + 1]])  # one that never holds
    raise Rejected("the lemmas end in no contradiction")


LEAVES: dict[str, Callable[..., None]] = {
    "prices": check_prices,
    "packing": check_packing,
    "grid": check_grid,
    "empty": lambda *_: require(False, "every task still has a start and an end"),
}


def check(instance: Any, proof: Any) -> None:
    """Return if the proof shows that the instance has no schedule, or raise."""
    place = "the instance"
    try:
        known = OTHER_KEYS if instance.get("format") == 1 else {*OTHER_KEYS, "base_load"}
        is_known = instance.get("format", 2) in (1, 2) and instance.keys() <= known
        require(is_known, "it has an unknown format or field; save it with cecsp.save", Malformed)
        place = "the proof"
        require(proof["kind"] == "proof", 'its kind is not "proof"', Malformed)
        require(whole(proof["format"]) <= FORMAT, "its format is newer; upgrade cecsp", Malformed)
        place, room = "the tasks", number(proof["room"])
        tasks = read_tasks(instance, proof["tasks"], room)
        waiting = [(0, [link(task, task.box) for task in tasks])]
        for count, node in enumerate(proof["tree"]):
            place = f"node {count}"
            require(waiting, "the tree has ended before it")
            depth, boxes = waiting.pop()
            if node["rule"] == "split":
                require(depth < MAX_DEPTH, f"it is deeper than {MAX_DEPTH} splits", Malformed)
                i = whole(node["task"], len(tasks))
                for half in reversed(halves(tasks[i], boxes[i], node["event"], node["at"])):
                    waiting.append((depth + 1, [*boxes[:i], half, *boxes[i + 1 :]]))
                continue
            require(node["rule"] in LEAVES, f"there is no rule {node['rule']!a}", Malformed)
            require(nesting(node.get("worths"), node.get("prices")), "too nested", Malformed)
            if all(boxes):  # or else one of them is empty
                LEAVES[node["rule"]](node, tasks, boxes, room)
        place = "the tree"
        require(not waiting, "a branch has no leaf")
    except (Rejected, Malformed) as error:
        raise type(error)(f"{place}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise Malformed(f"{place}: a field is missing or of the wrong form ({error!a})") from None


def nesting(*level: Any) -> bool:
    """Tell whether lists are nested within the limit."""
    for _ in range(MAX_NESTING):
        level = tuple(inner for each in level if isinstance(each, list) for inner in each)
    return not level


def read(path: Path) -> Any:
    def parse(text: str) -> int | Fraction:
        is_short = len(text) <= MAX_DIGITS and len(text.lower().partition("e")[2]) <= 4
        require(is_short, f"a number is longer than {MAX_DIGITS} characters, or huge", Malformed)
        return int(text) if text.lstrip("-").isdigit() else Fraction(text)

    try:
        require(path.stat().st_size <= MAX_BYTES, f"it has over {MAX_BYTES} bytes", Malformed)
        return json.loads(path.read_bytes(), parse_int=parse, parse_float=parse)
    except RecursionError:
        raise Malformed(f"{path}: it is nested too deeply") from None
    except (ValueError, OSError) as error:
        is_unparsed = isinstance(error, json.JSONDecodeError)
        hint = "; it may be cut short, or is not JSON" if is_unparsed else ""
        raise Malformed(f"{path}: {error}{hint}") from None


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 3, "usage: checker.py INSTANCE.json PROOF.json", Malformed)
        check(read(Path(sys.argv[1])), read(Path(sys.argv[2])))
    except (Rejected, Malformed) as error:
        print(f"{type(error).__name__.lower()}: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, Rejected) else 2)
    print("verified: the instance has no schedule")
