"""Turns the search's numbers into the user's, for a proof."""

from typing import Any

import numpy as np

from cecsp.proofs.checker import FORMAT
from cecsp.rigid.dual_feasible import named_roundings
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.blocks import blocks_of
from cecsp.search.core.context import Context

Json = dict[str, Any]


class Writer:
    """Tasks have their numbers in the whole problem, until `proof` keeps only those in use."""

    def __init__(self, context: Context) -> None:
        self.problem, self.scaling, self.solver = context.problem, context.scaling, context.solver
        own, blocks = context.instance.tasks, blocks_of(context.instance).segments
        self._entries = [*(task.name for task in own), *map(list, blocks)]
        self.min_usage = np.array([task.min_usage for task in own] + [b.usage for b in blocks])
        energy = [task.energy for task in own] + [end - start for start, end, _ in blocks]
        self._top_rate = energy / (self.problem.full_work * self.scaling.time)
        dates = np.array([(task.release, task.deadline) for task in own] + [b[:2] for b in blocks])
        scaled = np.append(self.problem.release, self.problem.deadline)
        self._dates = dict(zip(scaled.tolist(), dates.T.ravel().tolist(), strict=True))

    def time(self, time: float) -> float:
        """A release or a deadline comes back as the very number that the user gave."""
        return float(self._dates.get(time, self.scaling.origin + self.scaling.time * time))

    def price(self, price: float) -> float:
        return _short(price)

    def worth(self, task: int, worth: float) -> float:
        return _short(worth * self.scaling.usage / self._top_rate[task])

    def slices(self, cuts: Floats, prices: list[Any]) -> Json:
        """Return the times and prices, without the slices that rounding has emptied."""
        times, kept = [self.time(cuts[0])], []
        for cut, price in zip(cuts[1:].tolist(), prices, strict=True):
            if (time := self.time(cut)) > times[-1]:
                times.append(time)
                kept.append(price)
        return {"times": times, "prices": kept}

    def rounding(self, tasks: Indices, rounded: Floats) -> list[Any]:
        """Return the name of the rounding that gives these tasks these usages."""
        names, rows = named_roundings(self.problem.min_usage[tasks])
        kind, size = names[int((rows == rounded).all(axis=1).argmax())]
        if kind == "lanes":
            return [kind, int(size)]
        # The search's capacity has a margin, so half of it is more than half the room.
        return [kind, min(size, 0.5) * self.scaling.usage * (1 - 1e-12)]

    def proof(self, tree: list[Json], used: set[int]) -> Json:
        number = {task: place for place, task in enumerate(sorted(used))}
        entries = [self._entries[task] for task in number]
        return as_proof(self.scaling.usage, entries, [_renumber(node, number) for node in tree])


def as_proof(room: float, tasks: list[Any], tree: list[Json]) -> Json:
    return {"format": FORMAT, "kind": "proof", "room": room, "tasks": tasks, "tree": tree}


def _short(value: float) -> float:
    return float(f"{value:.12g}")


def _renumber(node: Json, number: dict[int, int]) -> Json:
    def choices(price: Any) -> Any:
        return [number[price[0]], *map(choices, price[1:])] if isinstance(price, list) else price

    node = dict(node)
    if "task" in node:
        node["task"] = number[node["task"]]
    for key in node.keys() & {"worths", "rectangles"}:
        node[key] = [[number[task], *rest] for task, *rest in node[key]]
    if "prices" in node:
        node["prices"] = [choices(price) for price in node["prices"]]
    return node
