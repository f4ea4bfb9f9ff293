"""Turns the search's numbers into the user's, for a proof."""

from typing import Any, Final

import numpy as np

from cecsp.model import tolerances
from cecsp.proofs import checker
from cecsp.rigid.dual_feasible import named_roundings
from cecsp.scaled.arrays import Flags, Floats, Indices
from cecsp.scaled.blocks import blocks_of
from cecsp.search.core.context import Context

Json = dict[str, Any]

_FIRST_FORMAT: Final = 1  # written wherever it suffices, so that older checkers read the proof
_DIGITS: Final = 12  # of each dual: fewer make smaller fractions, and a quicker check


class Writer:
    """Tasks have their numbers in the whole problem, until `proof` keeps only those in use."""

    def __init__(self, context: Context) -> None:
        self.problem, self.scaling, self.solver = context.problem, context.scaling, context.solver
        self._tasks = context.instance.tasks
        self._entries: list[Any] = []
        """How a proof names each task."""
        rows = []
        for task in context.instance.tasks:
            self._entries.append(task.name)
            rows.append((task.release, task.deadline, task.min_usage, task.energy))
        for start, end, usage in blocks_of(context.instance).segments:
            self._entries.append([start, end, usage])
            rows.append((start, end, usage, end - start))
        release, deadline, self.min_usage, energy = np.array(rows).T
        self._top_rate = energy / (self.problem.full_work * self.scaling.time)
        scaled_dates = np.append(self.problem.release, self.problem.deadline).tolist()
        self._dates = dict(zip(scaled_dates, np.append(release, deadline).tolist(), strict=True))

    def time(self, time: float) -> float:
        """A release or a deadline comes back as the very number that the user gave."""
        return float(self._dates.get(time, self.scaling.origin + self.scaling.time * time))

    def corner(self, task: int, usage: float) -> float:
        """A corner of an efficiency comes back at the very usage that the user gave."""
        room = self.scaling.usage
        corners = [corner for corner, _ in self._tasks[task].curve(room)]
        return min(corners, key=lambda corner: abs(corner - usage * room))

    def dual_price(self, dual_price: float) -> float:
        return _shortened(dual_price)

    def multiplier(self, task: int, multiplier: float) -> float:
        return _shortened(multiplier * self.scaling.usage / self._top_rate[task])

    def slices(self, cuts: Floats, dual_prices: list[Any]) -> Json:
        """Return the times and dual prices, without the slices that rounding has emptied."""
        times, kept = [self.time(cuts[0])], []
        for cut, dual_price in zip(cuts[1:].tolist(), dual_prices, strict=True):
            time = self.time(cut)
            if time > times[-1]:
                times.append(time)
                kept.append(dual_price)
        return {"times": times, "prices": kept}

    def rounding(self, tasks: Indices, rounded: Floats) -> list[Any]:
        """Return the name of the dual feasible function that gives these tasks these usages.

        A task that may pause has its rounded `least_on`, or 0 if it was left out.
        """
        usages = self.problem.least_on[tasks]
        is_left_out = self.problem.may_pause[tasks] & (rounded == 0)
        if ((usages == rounded) | is_left_out).all():
            return ["least", 0]  # which changes no usage
        matches = (
            (kind, size)
            for kind, size, row in named_roundings(usages)
            if ((row == rounded) | is_left_out).all()
        )
        kind, size = next(matches, ("least", 0))  # which the checker would then reject
        if kind == "lanes":
            return [kind, int(size)]
        # The search's capacity has a margin, so half of it is more than half the room.
        return [kind, min(size, 0.5) * self.scaling.usage * (1 - tolerances.ROUNDING)]

    def proof(self, tree: list[Json], used: set[int]) -> Json:
        number = {task: place for place, task in enumerate(sorted(used))}
        entries = [self._entries[task] for task in number]
        proof = as_proof(self.scaling.usage, entries, [_renumbered(node, number) for node in tree])
        may_pause = self.problem.may_pause
        if any(
            _has_general_case(dual_price, may_pause)
            for node in tree
            for dual_price in node.get("prices", ())
        ):
            proof["format"] = checker.FORMAT
        return proof


def as_proof(room: float, tasks: list[Any], tree: list[Json]) -> Json:
    return {"format": _FIRST_FORMAT, "kind": "proof", "room": room, "tasks": tasks, "tree": tree}


def _has_general_case(dual_price: Any, may_pause: Flags) -> bool:
    """Tell whether some case splits a task's usages, or is about a pause."""
    if not isinstance(dual_price, list):
        return False
    task, *usage, upper, lower = dual_price
    if usage or may_pause[task]:
        return True
    return _has_general_case(upper, may_pause) or _has_general_case(lower, may_pause)


def _shortened(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _renumbered(node: Json, number: dict[int, int]) -> Json:
    def renumbered_cases(dual_price: Any) -> Any:
        if not isinstance(dual_price, list):
            return dual_price
        task, *usage, upper, lower = dual_price
        return [number[task], *usage, renumbered_cases(upper), renumbered_cases(lower)]

    node = dict(node)
    if "task" in node:
        node["task"] = number[node["task"]]
    for key in node.keys() & {"worths", "rectangles"}:
        node[key] = [[number[task], *rest] for task, *rest in node[key]]
    if "prices" in node:
        node["prices"] = [renumbered_cases(dual_price) for dual_price in node["prices"]]
    return node
