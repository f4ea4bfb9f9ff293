"""The parts that the ablation switches off. It patches them, since users need no such options."""

from collections.abc import Callable, Iterator
from functools import cache
from pkgutil import resolve_name
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from cecsp.inference.reduced_costs import narrow
from cecsp.kernels import inner_kernel, kernel
from cecsp.lp.column_generation import crash
from cecsp.rigid.trail import NONE
from cecsp.search.guided import deciding
from cecsp.search.objectives.linear import minimising as linear
from cecsp.search.objectives.penalty import minimising as penalty
from cecsp.search.objectives.shortfall import minimising as shortfall
from cecsp.steadying import exchanging
from experiments.ablation_sets import PROOF

_VERDICTS = ("none", PROOF, "capacity")
_LINEAR = ("cost", "completion")
_TREES = (*_LINEAR, "shortfall")
_ALL = ("none", "capacity", *_LINEAR, "shortfall", "penalty")


class Part(NamedTuple):
    target: str
    """A function or a constant, below `cecsp`."""
    stand_in: Any
    objectives: tuple[str, ...] = _VERDICTS
    """Those of the sets on which it is measured."""


def _methods(methods: list[Any], objectives: tuple[str, ...]) -> dict[str, Part]:
    """Name each as in ``linear.tree``."""
    modules = [method.__name__.removeprefix("cecsp.") for method in methods]
    return {
        ".".join(module.split(".")[-2:]): Part(f"{module}.steps", _no_steps, objectives)
        for module in modules
    }


def _no_steps(*_: object) -> Iterator[object]:
    return iter(())


def _returning(value: object) -> Callable[..., object]:
    return lambda *_, **__: value


def _copy_with(function: Any, names: dict[str, Any]) -> Any:
    """Copy a kernel's plain function, and the inner kernels that it calls, with other globals."""
    scope = dict(function.__globals__)
    for name in set(function.__code__.co_names) & scope.keys():
        if name in names:
            scope[name] = names[name]
        elif hasattr(scope[name], "compiled"):
            scope[name] = inner_kernel(_copy_with(scope[name], names))
    return FunctionType(function.__code__, scope, function.__name__, function.__defaults__)


def _in_kernel(target: str, objectives: tuple[str, ...], **names: Any) -> Part:
    """Compiled code ignores a patch, so this stand-in is the kernel compiled anew."""
    function = resolve_name(f"cecsp.{target}").py_func
    compiled = cache(lambda: kernel(_copy_with(function, names)))
    return Part(target, lambda *arguments: compiled()(*arguments), objectives)


@inner_kernel
def _no_segments(*_: Any) -> int:
    return 0


def _without_exchange(move: int) -> Part:
    def exchange(board: Any, rng: Any, asked: int) -> int:
        return 0 if asked == move else exchanging.exchange(board, rng, asked)

    return Part("steadying.stage.exchange", exchange, _ALL)


def _margin_alone(problem: Any, windows: Any, *duals: Any) -> float:
    return narrow(problem, windows.copy(), *duals)


def _crash_from_zero(curves: Any, groups: Any, costs: Any, multipliers: Any, *rest: Any) -> bool:
    return crash(curves, groups, costs, 0 * multipliers, *rest)


def _of_objective(target: str, stand_in: Any, *objectives: str) -> Part:
    return Part(f"search.objectives.{target}", stand_in, objectives)


PARTS = {
    **_methods(deciding.METHODS, _VERDICTS),
    "offered orders": Part("search.core.part.Part.offer", _returning(None)),
    "copy without pauses": Part("search.guided.deciding._restrictions", _returning({})),
    "short intervals": Part("search.guided.root_tests.refute_by_short_intervals", _returning(None)),
    "descent": Part("heuristic.warm_order.WarmOrder.descend", lambda _, trial: trial),
    "shortage penalties": Part("heuristic.repair._SHORTAGE_PENALTY_GAIN", 0),
    "LP on spans": Part("inference.flow.fill_spans", _returning(None)),
    "LP over shares": Part("heuristic.phasing._LPS_PER_ROUND", 1),
    "topping up": Part("heuristic.staggering._topping_up", _returning(0.0), ("cost", "capacity")),
    "subset sums": Part("scaled.subset_sums._subset_sums", _returning(None)),
    "rounded counting": Part("search.guided.counting_bound.best_roundings", _returning([])),
    "rounded levelling": Part("search.guided.preemptive_bound.best_roundings", _returning([])),
    "rounded overloads": Part("rigid.grid._ROUNDINGS", 0),
    "symmetry breaking": Part("rigid.grid.Rectangles.twins", _returning(np.empty((0, 2), int))),
    "disjunctive propagation": Part(
        "rigid.propagators._disjunctive_tasks", lambda tasks: np.full((len(tasks.usage), 1), NONE)
    ),
    "overload check": _in_kernel("rigid.cdcl._search", _VERDICTS, _STAGES=2),
    "lattice": Part("search.guided.rectangle_packing.find_lattice", _returning(None)),
    "packing": Part("inference.pattern_flow.PACKING_DEPTH", 0),
    "reduced-cost fixing": Part("inference.pattern_flow.narrow", _margin_alone),
    "focus": Part("search.guided.flow_tree._REWARD_SPREAD", 1),
    "strong branching": Part("search.guided.strong_branching._CANDIDATES", 1),
    **_methods(linear.METHODS, _LINEAR),
    "bound without pauses": _of_objective(
        "linear.flow_bounds.bound_by_spans", _returning((-np.inf, None)), *_LINEAR
    ),
    "work charges": Part("scaled.lateness._NARROW", np.inf, ("completion",)),
    "time charges": Part("scaled.lateness._NARROW", -np.inf, ("completion",)),
    "warm multipliers": Part("inference.pattern_bound.crash", _crash_from_zero, _TREES),
    "fixing by patterns": Part(
        "inference.pattern_bound.PatternBound.narrow", _returning(True), _TREES
    ),
    "rounding nodes": _of_objective("linear.tree._PatternTree._round", _no_steps, *_LINEAR),
    "unpaid ends": Part("inference.pattern_bound.PatternSolution.last_uses", 0, ("completion",)),
    "order enumeration": _of_objective("linear.leaves.OrderTrials", _returning(None), *_LINEAR),
    "staleness": Part("search.core.portfolio._MOST_STALENESS", 1, (*_TREES, "penalty")),
    **_methods(shortfall.METHODS, ("shortfall",)),
    "absent tasks join": _of_objective("shortfall.polishing._ODDS_OF_JOINING", 0, "shortfall"),
    "trial splits": _of_objective("shortfall.tree._SPLITS_TRIED", 0, "shortfall"),
    **_methods(penalty.METHODS, ("penalty",)),
    "covers of intervals": _of_objective(
        "penalty.covers.CoverMaker.of_intervals", lambda *_: [], "penalty"
    ),
    "covers of dual prices": _of_objective(
        "penalty.covers.CoverMaker.of_dual_prices", lambda *_: [], "penalty"
    ),
    "refitting": _in_kernel("steadying.sweeping._sweep", _ALL, _refit=_no_segments),
    "averaging": _in_kernel("steadying.sweeping._sweep", _ALL, _average=_no_segments),
    "sliding": _in_kernel("steadying.sweeping._sweep", _ALL, _slide=_no_segments),
    "blending": _without_exchange(exchanging.BLENDING),
    "flattening": _without_exchange(exchanging.FLATTENING),
    "sorting": _without_exchange(exchanging.SORTING),
    "polarising": _without_exchange(exchanging.POLARISING),
    "aligning": Part("steadying.stage.align", _returning(None), _ALL),
    "mirroring": Part("steadying.stage.mirror", _returning(None), _ALL),
}

_PAYING_PARTS = {
    "The 129": ["offered orders"],
    "Close calls": [
        "guided.order_annealing",
        "guided.flow_tree",
        "descent",
        "packing",
        "reduced-cost fixing",
        "strong branching",
    ],
    "Shapes": ["guided.load_levelling", "guided.preemptive_bound", "rounded overloads"],
    "Shapes, `test=energetic`": ["guided.root_tests"],
    "Rigid cases": ["guided.rectangle_packing", "disjunctive propagation"],
    "Fleets": ["guided.counting_bound", "rounded counting"],
    "Large shapes": ["guided.placing"],
    "Long": ["shortage penalties"],
    "Long, overloaded": ["short intervals"],
    "The 129, `proof`": ["focus"],
    "Pausing fleets, `proof`": ["rounded levelling"],
    "machines": ["guided.lane_annealing"],
    "sites": ["LP on spans"],
    "packings": ["symmetry breaking", "overload check", "lattice"],
    "high-minimum-pausing, `capacity`": ["LP over shares", "sorting", "polarising"],
    "on-off-pausing, `capacity`": ["subset sums", "copy without pauses"],
    "Curved, pausing, `capacity`": ["mirroring"],
    "Tiny, `cost`": ["linear.tree"],
    "Priced, `cost`": ["staleness"],
    "Tiny, `test=energetic`, `cost`": ["order enumeration"],
    "utrecht, 11 to 20 tasks, `completion`": [
        "work charges",
        "time charges",
        "warm multipliers",
        "fixing by patterns",
        "rounding nodes",
        "unpaid ends",
    ],
    "priced, `cost`": [
        "linear.price_and_dive",
        "linear.levelling",
        "bound without pauses",
        "averaging",
    ],
    "on-off, `cost`": ["linear.placing"],
    "high-minimum, `cost`": ["aligning"],
    "high-minimum-pausing, `cost`": ["topping up"],
    "exports, `cost`": ["sliding"],
    "Few of the 129, `completion`": ["linear.polishing"],
    "Shapes, `completion`": ["linear.justification"],
    "Tiny, `shortfall`": ["shortfall.tree", "absent tasks join"],
    "Shapes, `shortfall`": [
        "shortfall.root_flow",
        "shortfall.destructive_bound",
        "blending",
        "flattening",
    ],
    "The 129, `shortfall`": ["shortfall.polishing", "trial splits"],
    "on-off, `shortfall`": ["shortfall.filling"],
    "Few of the 129, `shortfall`": ["shortfall.serving_all"],
    "utrecht_steps, `penalty`": ["penalty.hitting_set"],
    "Far deadlines, `penalty`": [
        "penalty.rounding",
        "covers of intervals",
        "covers of dual prices",
    ],
    "late-sites, `penalty`": ["penalty.splitting", "penalty.neighbourhoods"],
    "laas": ["refitting"],
}
PAYS_ON = {part: title for title, parts in _PAYING_PARTS.items() for part in parts}
"""The set that each part is tried on first. Names in small letters are other people's data."""
