"""Turns the log of the lazy clause generation in `cecsp.rigid` into a `grid` leaf of a proof.

Each learnt nogood becomes a *lemma*: its facts, and the *steps* that lead from them to a conflict.
A deduction at the root becomes a lemma without facts, and so does the last conflict. The proof is
trimmed backwards from that conflict, to the lemmas and tasks that it needs.

For example, the nogood in the docstring of `cecsp.rigid` has the facts ``[0, "<=", 0]`` and
``[2, "<=", 0]``. Its steps are ``["overload", [0, 1, 0], [1, ">=", 1]]``, by which the time from 0
to 1 on resource 0 moves task 1, and ``["overload", [1, 2, 0], [1, ">=", 2]]``, which leaves that
task no start.
"""

from typing import Any, NamedTuple

import numpy as np

from cecsp.proofs.leaves import Subproof
from cecsp.proofs.writer import Writer
from cecsp.rigid.grid import Rectangles, shortfall_on
from cecsp.rigid.trail import (
    ASSUMED,
    AT_ROOT,
    FORWARDS,
    LEARNT,
    LEMMA,
    NONE,
    PAIR,
    RESOLVED,
    TWINS,
)
from cecsp.scaled.arrays import Indices
from cecsp.search.core.outcome import PackingReason

# A row of the log: its kind, a view, a value, a rule, and the rule's two arguments. `rigid.trail`
# explains them. Logs are long, so the rows stay plain lists.
_Row = list[int]


class _Lemma(NamedTuple):
    label: int
    """That of its nogood, or `NONE` if it holds at the root."""
    facts: list[_Row]
    steps: list[_Row]


def grid_leaf(writer: Writer, tasks: Indices, reason: PackingReason) -> Subproof:
    """Return the leaf which shows that the rectangles of these tasks do not fit."""
    problem = writer.problem.select(tasks)
    rectangles = reason.rectangles
    release, deadline, duration, usage = rectangles
    lemmas, used = _trim(_parse(reason.log), rectangles)
    # Of two twins, the one that starts first must be listed first.
    listed = [task for task in np.lexsort((deadline, release, duration, usage)) if task in used]
    # Usages that differ by rounding alone are one to the search.
    true_usage = np.array([writer.min_usage[tasks[usage == each]].min() for each in usage])
    columns = tasks, release, deadline, duration, true_usage
    rounded_usages = rectangles.resources()[1:]
    node = {
        "rule": "grid",
        "origin": writer.time(problem.release.min()),
        "step": reason.step * writer.scaling.time,
        "shift": shortfall_on(problem, reason.step),
        "rectangles": [[column[task].item() for column in columns] for task in listed],
        "roundings": [writer.rounding(tasks, row) for row in rounded_usages],
        "lemmas": _as_json(lemmas, listed, duration.tolist()),
    }
    return Subproof([node], set(tasks[listed].tolist()))


def _parse(log: list[Indices]) -> list[_Lemma]:
    """Group the rows into lemmas. A conflict's steps were logged from the last to the first."""
    lemmas: list[_Lemma] = []
    facts: list[_Row] = []
    steps: list[_Row] = []
    for restart in log:
        for row in restart.tolist():
            kind = row[0]
            if kind == RESOLVED:
                steps.append(row)
            elif kind == ASSUMED:
                facts.append(row)
            elif kind == AT_ROOT:
                lemmas.append(_Lemma(NONE, [], [row]))
            elif kind == LEARNT:
                label = row[1]
                lemmas.append(_Lemma(label, facts, steps[::-1]))
                facts, steps = [], []
    last_conflict = _Lemma(NONE, [], steps[::-1])
    return [*lemmas, last_conflict]


def _trim(lemmas: list[_Lemma], rectangles: Rectangles) -> tuple[list[_Lemma], set[int]]:
    """Return the lemmas and the tasks that the last conflict needs."""
    release, deadline, duration, usage = rectangles
    # A task that is longer than its window refutes alone, and leaves nothing in the log.
    too_long = np.flatnonzero(release + duration > deadline).tolist()
    used = set(too_long[:1])
    facts_of = {lemma.label: lemma.facts for lemma in lemmas}
    cited_labels: set[int] = set()
    seen_intervals: set[tuple[int, int]] = set()
    kept: list[_Lemma] = []
    for lemma in reversed(lemmas):
        if lemma is lemmas[-1]:
            is_needed = True
        elif lemma.label == NONE:  # reasons omit the root's facts, so any on a used task may count
            is_needed = not used.isdisjoint(_tasks_in(lemma.steps))
        else:
            is_needed = lemma.label in cited_labels
        if not is_needed:
            continue

        kept.append(lemma)
        used.update(_tasks_in(lemma.facts + lemma.steps))
        for _, _, _, rule, first, second in lemma.steps:
            if rule == LEMMA:
                cited_labels.add(first)
                used.update(_tasks_in(facts_of[first]))
            elif rule in (PAIR, TWINS):
                used.update((first, second))
            elif len(used) < len(usage) and (first, second) not in seen_intervals:
                # An overload does not name its tasks, so take all that can reach its interval.
                seen_intervals.add((first, second))
                reaches = (release < second) & (first < deadline) & (usage * duration > 0)
                used.update(np.flatnonzero(reaches).tolist())
    return kept[::-1], used


def _tasks_in(rows: list[_Row]) -> list[int]:
    """Return the tasks that the facts of these rows bound."""
    return [view // 2 for _, view, _, _, _, _ in rows if view != NONE]


def _as_json(lemmas: list[_Lemma], listed: list[int], duration: list[int]) -> list[Any]:
    """Write the lemmas with each task and each lemma numbered by its place in the leaf."""
    task_number = {task: place for place, task in enumerate(listed)}
    lemma_number = {lemma.label: place for place, lemma in enumerate(lemmas)}

    def fact(row: _Row) -> list[Any] | None:
        _, view, value, _, _, _ = row
        if view == NONE:
            return None
        task, side = divmod(view, 2)
        if side == FORWARDS:
            return [task_number[task], ">=", value]
        return [task_number[task], "<=", -value - duration[task]]

    def step(row: _Row) -> list[Any]:
        _, _, _, rule, first, second = row
        if rule == LEMMA:
            return ["lemma", [lemma_number[first]], fact(row)]
        if rule in (PAIR, TWINS):
            pair = sorted((task_number[first], task_number[second]))
            return ["pair" if rule == PAIR else "twins", pair, fact(row)]
        resource = rule
        return ["overload", [first, second, resource], fact(row)]

    return [
        [[fact(row) for row in lemma.facts], [step(row) for row in lemma.steps]] for lemma in lemmas
    ]
