"""What a family draws."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from cecsp.model.instance import Task
from cecsp.model.result import Status

Variant = TypeVar("Variant")


class Drawn(NamedTuple):
    """An instance without its name, and its status if the construction settles it."""

    capacity: float
    tasks: list[Task]
    status: Status | None


def in_turn(variants: Sequence[Variant], seed: int) -> Variant:
    """Return the first variant for seed 1, the second for seed 2, and so on in a cycle."""
    return variants[(seed - 1) % len(variants)]
