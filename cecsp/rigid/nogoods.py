"""The store of learnt nogoods, and their unit propagation with two watched literals.

Once all facts of a nogood but one hold, that one is *denied*: its opposite is deduced. This cannot
happen while two of its facts do not hold. So each nogood watches its first two facts, and is looked
at only when one of those comes to hold.

For example, {[s_0 >= 4], [s_1 >= 2], [s_2 >= 7]} sleeps while s_0 rises to 3. When s_0 reaches 4,
the watch moves to [s_2 >= 7]. If that holds already, the nogood deduces [s_1 <= 1].
"""

from typing import Final, NamedTuple

import numpy as np

from cecsp.kernels import inner_kernel
from cecsp.rigid.trail import (
    EFFORT,
    FACTS,
    LEMMA,
    OLD_VALUE,
    VALUE,
    VIEW,
    Trail,
    because,
    cite,
    opposite,
    push,
)
from cecsp.scaled.arrays import Floats, Indices

MOST_NOGOODS: Final = 4000
"""More of them prune more, but cost memory and slow each node."""

COUNT: Final = -1
"""The place in `Nogoods.size` that counts the nogoods, since a kernel cannot assign to a field."""

# The columns of a watch. Its *blocker* is another fact of the nogood: while that one is denied,
# the nogood need not be fetched.
_NOGOOD: Final = 0
_WATCHED_VALUE: Final = 1
_BLOCKER_VIEW: Final = 2
_BLOCKER_VALUE: Final = 3
_WATCH_COLUMNS: Final = 4

_FIRST_USES: Final = 4  # credited to a new nogood, which has had no time to be of use
_WATCHES_PER_EFFORT: Final = 4
_EFFORT_PER_FETCH: Final = 4


class Nogoods(NamedTuple):
    facts: Indices
    """By nogood and place. A nogood has at most one fact on each view."""
    size: Indices
    """How many facts each has, followed by the `COUNT`."""
    merit: Floats
    """How often each has propagated of late, divided by its size."""
    label: Indices
    """How many nogoods were learnt before each. A proof cites it by this."""
    watches: Indices
    """For each view, the watches on its facts."""
    watch_count: Indices
    draft: Indices
    """Room for `clause_learning` to build the next nogood in."""

    @classmethod
    def empty(cls, views: int, room: int) -> "Nogoods":
        return cls(
            facts=np.empty((room, views, 2), dtype=np.int64),
            size=np.zeros(room + 1, dtype=np.int64),
            merit=np.zeros(room),
            label=np.zeros(room, dtype=np.int64),
            watches=np.empty((views, room, _WATCH_COLUMNS), dtype=np.int64),
            watch_count=np.zeros(views, dtype=np.int64),
            draft=np.empty((2, views), dtype=np.int64),
        )

    @property
    def room(self) -> int:
        return len(self.merit)

    def with_room(self) -> "Nogoods":
        """Return a store twice as large, or else one with the better half. Only at the root."""
        room = min(2 * self.room, MOST_NOGOODS)
        best_first = np.argsort(-self.merit[: self.size[COUNT]], kind="stable")
        kept = np.sort(best_first[: room // 2])
        count = len(kept)
        width = self.size[kept].max(initial=2)

        new = Nogoods.empty(len(self.watch_count), room)
        new.facts[:count, :width] = self.facts[kept, :width]
        new.size[:count] = self.size[kept]
        new.size[COUNT] = count
        new.merit[:count] = self.merit[kept] / 2  # so that recent uses count for more
        new.label[:count] = self.label[kept]
        new._watch_all()
        return new

    def _watch_all(self) -> None:
        """Watch the first two facts of every nogood, each with the other as its blocker."""
        count = self.size[COUNT]
        watched = self.facts[:count, :2]
        blockers = watched[:, ::-1]
        numbers = np.arange(count).repeat(2).reshape(count, 2)
        watches = np.dstack([numbers, watched[..., VALUE], blockers])
        for view in range(len(self.watch_count)):
            own = watches[watched[..., VIEW] == view]
            self.watches[view, : len(own)] = own
            self.watch_count[view] = len(own)


@inner_kernel
def keep(nogoods: Nogoods, size: int) -> None:
    """Add the nogood whose facts and label stand in the first free row."""
    nogood = nogoods.size[COUNT]
    nogoods.size[nogood] = size
    nogoods.merit[nogood] = _FIRST_USES / size
    nogoods.size[COUNT] += 1
    for place in range(2):
        _watch(nogoods, nogood, place)


@inner_kernel
def propagate_nogoods(trail: Trail, nogoods: Nogoods, entry: Indices) -> bool:
    """Apply the nogoods that watch a fact which this entry made true. False on a conflict."""
    view = entry[VIEW]
    old_value, value = entry[OLD_VALUE], entry[VALUE]
    watches = nogoods.watches[view]
    trail.tally[EFFORT] += nogoods.watch_count[view] // _WATCHES_PER_EFFORT
    # From the end, so that the last watch can take the place of one that leaves.
    for index in range(nogoods.watch_count[view] - 1, -1, -1):
        watch = watches[index]
        if not old_value < watch[_WATCHED_VALUE] <= value:
            continue
        if _is_denied(trail, watch[_BLOCKER_VIEW], watch[_BLOCKER_VALUE]):
            continue
        nogood = watch[_NOGOOD]
        facts = nogoods.facts[nogood, : nogoods.size[nogood]]
        trail.tally[EFFORT] += _EFFORT_PER_FETCH

        # The fact that came to hold goes second, and the other watched fact is the new blocker.
        if facts[0, VIEW] == view:
            _swap(facts, 0, 1)
        watch[_BLOCKER_VIEW], watch[_BLOCKER_VALUE] = facts[0, VIEW], facts[0, VALUE]
        if _is_denied(trail, watch[_BLOCKER_VIEW], watch[_BLOCKER_VALUE]):
            continue

        place = 2
        while place < len(facts) and trail.bound[facts[place, VIEW]] >= facts[place, VALUE]:
            place += 1
        if place < len(facts):  # this fact does not hold, so the watch moves to it
            _swap(facts, 1, place)
            _watch(nogoods, nogood, 1)
            nogoods.watch_count[view] -= 1
            for column in range(_WATCH_COLUMNS):
                watch[column] = watches[nogoods.watch_count[view], column]
        else:
            nogoods.merit[nogood] += 1 / len(facts)
            if not deny_first(trail, facts, nogoods.label[nogood]):
                return False
    return True


@inner_kernel
def deny_first(trail: Trail, facts: Indices, label: int) -> bool:
    """Deny a nogood's first fact, since all its others hold. False if that one holds too."""
    reason_begin = trail.tally[FACTS]
    because(trail, LEMMA, label, 0)
    for place in range(1, len(facts)):
        cite(trail, facts[place, VIEW], facts[place, VALUE])
    view, value = facts[0, VIEW], facts[0, VALUE]
    return push(trail, view ^ 1, opposite(trail, view, value), reason_begin)


@inner_kernel
def _watch(nogoods: Nogoods, nogood: int, place: int) -> None:
    """Watch the fact in place 0 or 1, with the other of the two as its blocker."""
    facts = nogoods.facts[nogood]
    view = facts[place, VIEW]
    watch = nogoods.watches[view, nogoods.watch_count[view]]
    watch[_NOGOOD] = nogood
    watch[_WATCHED_VALUE] = facts[place, VALUE]
    watch[_BLOCKER_VIEW], watch[_BLOCKER_VALUE] = facts[1 - place, VIEW], facts[1 - place, VALUE]
    nogoods.watch_count[view] += 1


@inner_kernel
def _swap(facts: Indices, one: int, other: int) -> None:
    for column in range(2):
        facts[one, column], facts[other, column] = facts[other, column], facts[one, column]


@inner_kernel
def _is_denied(trail: Trail, view: int, value: int) -> bool:
    return trail.bound[view ^ 1] >= opposite(trail, view, value)
