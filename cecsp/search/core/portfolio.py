"""An algorithm portfolio: several methods take turns, and the one furthest behind goes next.

Turns are measured in counted effort, never by the clock, so that every run is the same.

Under an objective, the shares follow progress. Say that a method made its last gain with the first
quarter of its effort so far. Its *staleness* is then about 4, and further effort counts four times.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from itertools import product
from typing import Any, Final, Generic, Protocol, TypeVar

from cecsp.search.core.outcome import Outcome
from cecsp.search.core.part import Part

_PATIENCE_PER_TASK: Final = 1_000_000  # so little effort without a gain says next to nothing
_MOST_STALENESS: Final = 16


@dataclass(frozen=True, slots=True)
class EndOfTurn:
    """What a method yields to let the others go on."""

    ahead: float = 0
    """About how much effort the next turn takes. Before a long one, the other methods go first."""
    is_gaining: bool = False
    """Whether the method is getting on, so that its effort so far is not held against it."""


Steps = Iterator[EndOfTurn | Outcome]
SomePart = TypeVar("SomePart", bound=Part)
_PartTaken = TypeVar("_PartTaken", bound=Part, contravariant=True)


class Method(Protocol[_PartTaken]):
    """A module with these two functions."""

    def share(self, part: _PartTaken) -> float:
        """Return how much effort it deserves on such tasks: 0 for none, 1 for a fair share."""

    def steps(self, part: _PartTaken) -> Steps:
        """Work on the part, and end the turn often. Yielding an outcome ends a turn too."""


def load_methods(package: str, *names: str) -> list[Method[Any]]:
    """Import these modules of a package. On a tie, the earlier one goes first."""
    return [import_module(f"{package}.{name}") for name in names]


@dataclass(order=True, slots=True)
class _Runner(Generic[SomePart]):
    """One method on one part. They sort by whose turn it is."""

    due: float
    rank: int
    part: SomePart = field(compare=False)
    steps: Steps = field(compare=False)
    share: float = field(compare=False)
    spent: float = field(default=0.0, compare=False)
    """Its effort as it is held against it."""
    effort: int = field(default=0, compare=False)
    effort_at_last_gain: int = field(default=0, compare=False)

    @property
    def staleness(self) -> float:
        patience = _PATIENCE_PER_TASK * self.part.problem.size
        staleness = (patience + self.effort) / (patience + self.effort_at_last_gain)
        return min(staleness, _MOST_STALENESS)

    def end_turn(self, effort: int, end: EndOfTurn) -> None:
        self.effort += effort
        if self.part.note_progress():
            self.effort_at_last_gain = self.effort
        if end.is_gaining:
            self.spent = 0.0
        else:
            self.spent += effort * self.staleness / self.part.urgency
        self.due = (self.spent + end.ahead) / self.share


def take_turns(
    parts: Sequence[SomePart], methods: Sequence[Method[SomePart]]
) -> Iterator[tuple[SomePart, EndOfTurn | Outcome]]:
    """Yield each step of each method, until every part is settled or its methods have ended."""
    queue: list[_Runner[SomePart]] = []
    for part, method in product(parts, methods):
        if share := method.share(part):
            queue.append(_Runner(0.0, len(queue), part, method.steps(part), share))
    while queue:
        runner = heapq.heappop(queue)
        if runner.part.is_settled:
            continue
        solver = runner.part.context.solver
        effort_before = solver.effort
        step = next(runner.steps, None)
        if step is None:
            continue
        yield runner.part, step
        solver.spend(0)  # no turn is free
        end = step if isinstance(step, EndOfTurn) else EndOfTurn()
        runner.end_turn(solver.effort - effort_before, end)
        heapq.heappush(queue, runner)
