"""What the loop asks of a method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from cecsp.search.core.part import Part
from cecsp.search.core.tree import Outcome


@dataclass(frozen=True, slots=True)
class EndOfTurn:
    """The end of a turn."""

    ahead: float = 0
    """About how much work the next turn takes. Before a long one, the other methods go first."""
    is_gaining: bool = False
    """Whether the method is getting on, so that its work so far is not held against it."""


Steps = Iterator[EndOfTurn | Outcome]
_Part = TypeVar("_Part", bound=Part, contravariant=True)


class Method(Protocol[_Part]):
    """A module with these two functions."""

    def share(self, part: _Part) -> float:
        """Return how much work it deserves on such tasks: 0 for none, 1 for a fair share."""

    def steps(self, part: _Part) -> Steps:
        """Work on the part, and pause often. Without a goal, an outcome settles the part."""
