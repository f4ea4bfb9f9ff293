"""Nogoods: sets of facts that cannot all hold. One is learnt from each conflict.

A conflict's facts are replaced by their reasons, latest first, until only one of them dates from
the last decision. The tree then goes back to where the others held, and denies that one. Each
nogood watches its first two facts, and is looked at only when one of those comes to hold.
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.rigid.trail import (
    ASSUMED,
    BEFORE,
    CONFLICT,
    EFFORT,
    FACTS,
    FIRST,
    LABEL,
    LEARNT,
    LEMMA,
    LEVEL,
    NEVER,
    NONE,
    RESOLVED,
    STEPS,
    STOP,
    VALUE,
    VIEW,
    Trail,
    because,
    cite,
    note,
    opposite,
    push,
    step_of,
    undo,
)
from cecsp.scaled.arrays import Floats, Indices

MOST_NOGOODS: Final = 4000


class Nogoods(NamedTuple):
    facts: Indices
    size: Indices
    """How many facts each has. The last entry counts the nogoods."""
    merit: Floats
    label: Indices
    """How many nogoods were learnt before each."""
    watches: Indices
    """For each view: a nogood, the value that it watches, and another of its facts."""
    watch_count: Indices
    needed: Indices
    """For each view, the value in the nogood that is being learnt, and the step that gave it."""

    @classmethod
    def none(cls, views: int, room: int) -> "Nogoods":
        return cls(
            np.empty((room, views, 2), dtype=np.int64),
            np.zeros(room + 1, dtype=np.int64),
            np.zeros(room),
            np.zeros(room, dtype=np.int64),
            np.empty((views, room, 4), dtype=np.int64),
            np.zeros(views, dtype=np.int64),
            np.empty((2, views), dtype=np.int64),
        )

    def with_room(self) -> "Nogoods":
        """Return a store twice as large, or else one with the better half. Only at the root."""
        room, count = min(2 * len(self.merit), MOST_NOGOODS), self.size[-1]
        kept = np.sort(np.argsort(-self.merit[:count], kind="stable")[: room // 2])
        count, width = len(kept), self.size[kept].max(initial=2)
        new = Nogoods.none(len(self.watch_count), room)
        new.facts[:count, :width] = self.facts[kept, :width]
        new.size[:count], new.size[-1] = self.size[kept], count
        new.merit[:count], new.label[:count] = self.merit[kept] / 2, self.label[kept]
        watched = new.facts[:count, :2]
        numbers = np.arange(count).repeat(2).reshape(-1, 2)
        entries = np.dstack([numbers, watched[..., 1], watched[:, ::-1]])
        for view in range(len(new.watch_count)):
            own = entries[watched[..., 0] == view]
            new.watches[view, : len(own)], new.watch_count[view] = own, len(own)
        return new


@inner_kernel
def _watch(nogoods: Nogoods, nogood: int, place: int) -> None:
    facts = nogoods.facts[nogood]
    view = facts[place, 0]
    entry = nogoods.watches[view, nogoods.watch_count[view]]
    entry[0], entry[1] = nogood, facts[place, 1]
    entry[2], entry[3] = facts[1 - place, 0], facts[1 - place, 1]
    nogoods.watch_count[view] += 1


@inner_kernel
def _swap(facts: Indices, one: int, other: int) -> None:
    for column in range(2):
        facts[one, column], facts[other, column] = facts[other, column], facts[one, column]


@inner_kernel
def _is_denied(trail: Trail, view: int, value: int) -> bool:
    return trail.bound[view ^ 1] >= opposite(trail, view, value)


@inner_kernel
def _deny_first(trail: Trail, facts: Indices, label: int) -> bool:
    first = trail.tally[FACTS]
    because(trail, LEMMA, label, 0)
    for place in range(1, len(facts)):
        cite(trail, facts[place, 0], facts[place, 1])
    return push(trail, facts[0, 0] ^ 1, opposite(trail, facts[0, 0], facts[0, 1]), first)


@inner_kernel
def wake(trail: Trail, nogoods: Nogoods, step: Indices) -> bool:
    """Apply the nogoods that watch a fact which this step made true."""
    view, low, high = step[VIEW], step[BEFORE], step[VALUE]
    watches = nogoods.watches[view]
    trail.tally[EFFORT] += nogoods.watch_count[view] // 4
    for index in range(nogoods.watch_count[view] - 1, -1, -1):
        entry = watches[index]
        if not low < entry[1] <= high or _is_denied(trail, entry[2], entry[3]):
            continue
        nogood = entry[0]
        facts = nogoods.facts[nogood, : nogoods.size[nogood]]
        trail.tally[EFFORT] += 4
        if facts[0, 0] == view:
            _swap(facts, 0, 1)
        entry[2], entry[3] = facts[0, 0], facts[0, 1]
        if _is_denied(trail, entry[2], entry[3]):
            continue
        place = 2
        while place < len(facts) and trail.bound[facts[place, 0]] >= facts[place, 1]:
            place += 1
        if place < len(facts):
            _swap(facts, 1, place)
            _watch(nogoods, nogood, 1)
            nogoods.watch_count[view] -= 1
            for column in range(4):
                entry[column] = watches[nogoods.watch_count[view], column]
        else:
            nogoods.merit[nogood] += 1 / len(facts)
            if not _deny_first(trail, facts, nogoods.label[nogood]):
                return False
    return True


@inner_kernel
def _need(trail: Trail, needed: Indices, view: int, value: int) -> None:
    if value > max(needed[0, view], trail.root[view]):
        needed[0, view], needed[1, view] = value, step_of(trail, view, value)


@inner_kernel
def _latest_two(steps: Indices) -> tuple[int, int]:
    last = second = NONE
    for step in steps:
        last, second = max(last, step), max(second, min(last, step))
    return last, second


@inner_kernel
def _shorten(trail: Trail, needed: Indices, view: int) -> None:
    """Drop or weaken a fact for as long as the nogood's other facts imply its reason."""
    while needed[1, view] != NONE:
        step, own = trail.steps[needed[1, view]], NEVER
        if step[FIRST] == step[STOP]:  # a decision
            return
        for place in range(step[FIRST], step[STOP]):
            other, value = trail.facts[place, 0], trail.facts[place, 1]
            if other == view:
                own = max(own, value)
            elif value > needed[0, other]:
                return
        note(trail, RESOLVED, step)
        needed[0, view], needed[1, view] = NEVER, NONE
        _need(trail, needed, view, own)


@inner_kernel
def learn(trail: Trail, nogoods: Nogoods, blame: Floats, splits: Indices) -> int:
    """Learn from the conflict, and go back. Return the next step, or `NONE` if all is refuted."""
    needed, first, stop = nogoods.needed, trail.tally[CONFLICT], trail.tally[FACTS]
    for view in range(len(trail.bound)):
        needed[0, view], needed[1, view] = NEVER, NONE
    note(trail, RESOLVED, trail.latest)
    while True:
        for place in range(first, stop):
            view, value = trail.facts[place, 0], trail.facts[place, 1]
            if needed[1, view] == NONE:
                blame[view // 2] += 1
            _need(trail, needed, view, value)
            splits[view // 2] = value if view & 1 == 0 else opposite(trail, view, value)
        trail.tally[EFFORT] += len(trail.bound) // 4 + stop - first
        last, second = _latest_two(needed[1])
        if last == NONE:
            return NONE
        if second == NONE or trail.steps[second, LEVEL] < trail.steps[last, LEVEL]:
            break
        step = trail.steps[last]
        note(trail, RESOLVED, step)
        needed[0, step[VIEW]], needed[1, step[VIEW]] = NEVER, NONE
        first, stop = step[FIRST], step[STOP]
    for view in range(len(trail.bound)):
        if needed[1, view] != last:
            _shorten(trail, needed, view)
    second = _latest_two(needed[1])[1]
    nogood, size = nogoods.size[-1], 1 + (second != NONE)
    facts = nogoods.facts[nogood]
    for view in range(len(trail.bound)):
        if needed[1, view] != NONE:
            place = 0 if needed[1, view] == last else 1 if needed[1, view] == second else size
            facts[place, 0], facts[place, 1] = view, needed[0, view]
            size += place == size
            trail.latest[VIEW], trail.latest[VALUE] = view, needed[0, view]
            note(trail, ASSUMED, trail.latest)
    trail.latest[VIEW] = nogoods.label[nogood] = trail.tally[LABEL]
    trail.tally[LABEL] += 1
    note(trail, LEARNT, trail.latest)
    undo(trail, 0 if second == NONE else trail.steps[second, LEVEL])
    if size > 1:
        nogoods.size[nogood], nogoods.merit[nogood] = size, 4 / size
        nogoods.size[-1] += 1
        for place in range(2):
            _watch(nogoods, nogood, place)
    following = trail.tally[STEPS]
    # That fact did not hold here, so this cannot fail.
    _deny_first(trail, facts[:size], nogoods.label[nogood])
    return following
