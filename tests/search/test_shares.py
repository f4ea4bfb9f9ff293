"""How the portfolio shares the effort among its methods."""

from collections import Counter
from itertools import count, islice

from cecsp import Instance, Task
from cecsp.lp import Solver
from cecsp.objectives import OBJECTIVES
from cecsp.search.core.portfolio import EndOfTurn, take_turns
from cecsp.search.objectives.linear.part import LinearPart
from cecsp.settings import Settings

TURN = 1_000_000


class Toy:
    """Each of its turns takes the same effort, and may change the part's value or bound."""

    def __init__(self, turns, change=lambda part, turn: None):
        self.turns, self.change = turns, change

    def share(self, part):
        return 1

    def steps(self, part):
        for turn in count():
            part.context.solver.spend(TURN)
            self.turns[self] += 1
            self.change(part, turn)
            yield EndOfTurn()


def turns_of(change, total=300):
    """Return the turns of a method that makes this change, and of one that gains nothing."""
    instance = Instance(1, [Task("a", 0, 9, 1, 1, 1)])
    part = LinearPart(OBJECTIVES["completion"], instance, Settings(), Solver())
    part.value, part.magnitude, turns = 1000.0, 1000.0, Counter()
    methods = [Toy(turns, change), Toy(turns)]
    list(islice(take_turns([part], methods), total))
    return [turns[method] for method in methods]


def lower_the_value(part, turn):
    part.value -= 1


def raise_the_bound(part, turn):
    part.bound += 0.04 * part.gap


def test_a_method_that_lowers_the_value_gets_most_of_the_effort():
    gaining, stale = turns_of(lower_the_value)
    assert gaining > 8 * stale > 0


def test_so_does_one_that_raises_the_bound_in_small_steps():
    gaining, stale = turns_of(raise_the_bound)
    assert gaining > 8 * stale > 0


def test_a_method_that_has_stopped_gaining_gives_way_again():
    def for_a_while(part, turn):
        part.value -= turn < 5

    early, never = turns_of(for_a_while, total=3000)
    assert early < 1.1 * never


def test_gains_below_the_allowed_gap_are_no_progress():
    def by_a_crumb(part, turn):
        part.value -= 1e-9

    crumbs, never = turns_of(by_a_crumb)
    assert crumbs < 1.1 * never
