"""How a search, or one node of it, ends: with a schedule, refuted for a reason, or undecided."""

from dataclasses import dataclass
from typing import NamedTuple

from cecsp.model.schedule import Schedule
from cecsp.rigid.grid import Rectangles
from cecsp.scaled.arrays import Floats, Indices
from cecsp.scaled.curves import PACKING_DEPTH
from cecsp.scaled.windows import Windows


class PriceReason(NamedTuple):
    """Under these dual prices, the Lagrangian bound exceeds what the whole capacity costs."""

    cuts: Floats
    dual_prices: Floats
    boxes: int
    """Into how many boxes of starts and ends each task may have to be split to see that."""
    usages: Floats | None = None
    """If given, the tasks count as rigid ones at these rounded usages."""


class FlowReason(NamedTuple):
    """The duals of a flow LP whose margin is negative."""

    cuts: Floats
    dual_prices: Floats
    multipliers: Floats
    depth: int = PACKING_DEPTH
    """How deep the pricing has tried the cases of mixed tasks."""


class Branch(NamedTuple):
    """The way from the root to a node: its parent's, and then one side of a split."""

    parent: "Branch | None"
    event: int
    time: float
    is_later: bool


class Leaf(NamedTuple):
    """A refuted node. Without a reason, one of its tasks has no start or end left."""

    branch: Branch | None
    windows: Windows
    reason: PriceReason | FlowReason | None


class TreeReason(NamedTuple):
    leaves: list[Leaf]


class PackingReason(NamedTuple):
    """The rectangles do not fit on a grid of this step. The log holds the learnt clauses."""

    step: float
    rectangles: Rectangles
    log: list[Indices]


@dataclass(frozen=True, slots=True, eq=False)
class Refuted:
    """There is no schedule."""

    proved_by: str | None = None
    """The test, if one refuted the root, or `CLAIM` if the verdict rests on a user's test."""
    reason: PriceReason | TreeReason | PackingReason | None = None
    """What a proof can be written from. It is complete only if the context `is_proving`."""
    tasks: Indices | None = None
    """The tasks that the reason speaks of, if not all."""


class Undecided:
    """A MILP could not tell, or the effort that was allowed ran out."""


Outcome = Schedule | Refuted | Undecided
