"""Writes out what the cheap tree has logged, less the lemmas and tasks that are not needed."""

from typing import Any, NamedTuple

import numpy as np

from cecsp.proofs.leaves import Subproof
from cecsp.proofs.writer import Writer
from cecsp.rigid.grid import shortfall_on
from cecsp.rigid.trail import AT_ROOT, LEARNT, LEMMA, NONE, PAIR, RESOLVED, TWINS
from cecsp.scaled.arrays import Indices
from cecsp.search.core.outcome import PackingReason

Row = list[int]  # what it is, a view, a value, a rule, and the rule's two numbers


class _Lemma(NamedTuple):
    label: int
    facts: list[Row]
    steps: list[Row]


def grid_leaf(writer: Writer, tasks: Indices, reason: PackingReason) -> Subproof:
    problem, (release, deadline, duration, usage) = writer.problem.select(tasks), reason.rectangles
    lemmas, used = _needed(_parse(reason.log), reason)
    # Of two twins, the one that starts first must be listed first.
    order = [task for task in np.lexsort((deadline, release, duration, usage)) if task in used]
    number, lengths = {task: place for place, task in enumerate(order)}, duration.tolist()
    labels = {lemma.label: place for place, lemma in enumerate(lemmas)}

    def fact(view: int, value: int) -> list[Any] | None:
        if view == NONE:
            return None
        task = view // 2
        return (
            [number[task], "<=", -value - lengths[task]]
            if view & 1
            else [number[task], ">=", value]
        )

    def step(row: Row) -> list[Any]:
        _, view, value, rule, one, other = row
        if rule == LEMMA:
            return ["lemma", [labels[one]], fact(view, value)]
        if rule >= 0:
            return ["overload", [one, other, rule], fact(view, value)]
        pair = sorted((number[one], number[other]))
        return ["pair" if rule == PAIR else "twins", pair, fact(view, value)]

    # Usages that differ by rounding alone are one to the search.
    true_usage = [writer.min_usage[tasks[usage == each]].min() for each in usage]
    columns = tasks, release, deadline, duration, np.array(true_usage)
    node = {
        "rule": "grid",
        "origin": writer.time(problem.release.min()),
        "step": reason.step * writer.scaling.time,
        "shift": shortfall_on(problem, reason.step),
        "rectangles": [[column[task].item() for column in columns] for task in order],
        "roundings": [writer.rounding(tasks, row) for row in reason.rectangles.resources()[1:]],
        "lemmas": [
            [[fact(*row[1:3]) for row in lemma.facts], [step(row) for row in lemma.steps]]
            for lemma in lemmas
        ],
    }
    return Subproof([node], set(tasks[order].tolist()))


def _parse(log: list[Indices]) -> list[_Lemma]:
    """A conflict's steps were logged from the last to the first. Root steps have no facts."""
    lemmas: list[_Lemma] = []
    facts: list[Row] = []
    steps: list[Row] = []
    for row in (row for rows in log for row in rows.tolist()):
        if row[0] == RESOLVED:
            steps.append(row)
        elif row[0] == AT_ROOT:
            lemmas.append(_Lemma(NONE, [], [row]))
        elif row[0] == LEARNT:
            lemmas.append(_Lemma(row[1], facts, steps[::-1]))
            facts, steps = [], []
        else:
            facts.append(row)
    return [*lemmas, _Lemma(NONE, [], steps[::-1])]


def _needed(lemmas: list[_Lemma], reason: PackingReason) -> tuple[list[_Lemma], set[int]]:
    """Go back from the last contradiction. A root step is needed if its task is."""
    release, deadline, duration, usage = reason.rectangles
    used = set(np.flatnonzero(release + duration > deadline)[:1].tolist())
    facts_of = {lemma.label: lemma.facts for lemma in lemmas}
    kept: list[_Lemma] = []
    cited, intervals = set(), set()
    for lemma in reversed(lemmas):
        if lemma.label != NONE and lemma.label not in cited:
            continue
        if kept and lemma.label == NONE and lemma.steps[0][1] // 2 not in used:
            continue
        kept.append(lemma)
        used.update(row[1] // 2 for row in (*lemma.facts, *lemma.steps) if row[1] != NONE)
        for _, _, _, rule, one, other in lemma.steps:
            if rule == LEMMA:
                cited.add(one)
                used.update(row[1] // 2 for row in facts_of[one])
            elif rule in (PAIR, TWINS):
                used.update((one, other))
            elif len(used) < len(usage) and (one, other) not in intervals:
                intervals.add((one, other))
                meets = (release < other) & (one < deadline) & (usage * duration > 0)
                used.update(np.flatnonzero(meets).tolist())
    return kept[::-1], used
