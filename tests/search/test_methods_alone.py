"""Each method does its job with all others of its list switched off."""

from dataclasses import replace

import pytest

from cecsp import Instance, Task, solve
from cecsp.generators.families import generate
from cecsp.search.guided import deciding
from cecsp.search.objectives.linear import minimising as linear
from cecsp.search.objectives.penalty import minimising as penalty
from cecsp.search.objectives.shortfall import minimising as shortfall


def cars(count, hours, capacity=22, **more):
    """Each needs 11 kW for 2 h without a pause."""
    return Instance(capacity, [Task(f"c{n}", 0, hours, 22, 11, 11) for n in range(count)], **more)


def heaters(count, hours):
    """Each needs a fifth of the capacity for 1 h, and may pause."""
    return Instance(5, [Task(f"h{n}", 0, hours, 1, 0, 1) for n in range(count)])


def queue(fines, days=1):
    """On each day, jobs of 2 h in a row, of which two can be on time."""
    tasks = [
        Task(f"{day}-{number}", 99 * day, 99999, 6, 3, 3, penalties=[(99 * day + 5, fine)])
        for day in range(days)
        for number, fine in enumerate(fines)
    ]
    return Instance(5, tasks)


CHEAP_NIGHT = [(0, 3), (4, 1)]
VANS = Instance(20, [Task(f"v{n}", 0, 8, 8, 1, 4) for n in range(8)], prices=CHEAP_NIGHT)
FLAT_FIRST = [Task("long", 0, 9, 4, 1, 1), Task("short", 0, 10, 1, 1, 1)]
LONG_FIRST = [Task(f"t{n}", 0, 200 + n, 14 - n, 1, 1) for n in range(14)]
UNEQUAL = [Task("early", 0, 2, 2, 1, 1, weight=1.2), Task("late", 0, 3, 3, 1, 1, weight=1.25)]

VERDICTS = {
    "order_annealing": (generate("planted", 20, 1), "feasible"),
    "root_tests": (cars(5, 4.5), "infeasible"),
    "flow_tree": (cars(3, 3.5), "infeasible"),
    "load_levelling": (generate("sites", 40, 1), "feasible"),
    "preemptive_bound": (heaters(21, 4), "infeasible"),
    "rectangle_packing": (cars(5, 5.5), "infeasible"),
    "counting_bound": (cars(5, 5.5), "infeasible"),
    "lane_annealing": (cars(6, 6), "feasible"),
    "placing": (cars(6, 6), "feasible"),
}

# The objective, the instance, the figure that the method must bring about, and its value.
FIGURES = {
    "linear.justification": ("completion", Instance(1, LONG_FIRST), "value", 560),
    "linear.tree": ("completion", Instance(1, FLAT_FIRST), "bound", 6),
    "linear.price_and_dive": ("cost", replace(VANS, capacity=10), "bound", 40 + 3 * 24),
    "linear.polishing": ("completion", Instance(1, FLAT_FIRST), "value", 6),
    "linear.levelling": ("cost", VANS, "value", 64),
    "linear.placing": ("cost", cars(4, 8, prices=CHEAP_NIGHT), "value", 88),
    "shortfall.serving_all": ("shortfall", generate("planted", 20, 1), "value", 0),
    "shortfall.root_flow": ("shortfall", heaters(21, 4), "bound", 1),
    "shortfall.filling": ("shortfall", heaters(21, 4), "value", 1),
    "shortfall.tree": ("shortfall", cars(3, 3.5), "bound", 5.5),
    "shortfall.destructive_bound": ("shortfall", cars(2, 3, capacity=11), "bound", 5.5),
    "penalty.splitting": ("penalty", queue((1, 2, 3), days=70), "value", 70),
    "penalty.rounding": ("penalty", queue((1, 2, 3)), "value", 1),
    "penalty.hitting_set": ("penalty", queue((5, 4, 1, 2)), "bound", 3),
    "penalty.neighbourhoods": ("penalty", queue((1, 2, 3), days=5), "value", 5),
}
LISTS = {"linear": linear, "shortfall": shortfall, "penalty": penalty}


def name_of(method):
    return method.__name__.rpartition(".")[2]


def keep_only(monkeypatch, module, name):
    monkeypatch.setattr(module, "METHODS", [m for m in module.METHODS if name_of(m) == name])


@pytest.mark.parametrize("name", VERDICTS)
def test_a_verdict(name, monkeypatch):
    instance, expected = VERDICTS[name]
    keep_only(monkeypatch, deciding, name)
    assert solve(instance, time_limit=2, steady=False).status == expected


@pytest.mark.parametrize("name", FIGURES)
def test_a_value_or_a_bound(name, monkeypatch):
    objective, instance, figure, expected = FIGURES[name]
    folder, method = name.split(".")
    tolerance = 0.06 if method == "destructive_bound" else 1e-3  # it stops within a twentieth
    limit = {"splitting": 20, "neighbourhoods": 1}.get(method, 0.5)

    def reaches_it():
        result = solve(instance, objective=objective, time_limit=limit, steady=False)
        return getattr(result, figure) == pytest.approx(expected, rel=tolerance)

    keep_only(monkeypatch, LISTS[folder], method)
    assert reaches_it()
    keep_only(monkeypatch, LISTS[folder], "none at all")
    assert not reaches_it()


def test_polishing_improves_a_partial_plan(monkeypatch):
    """It needs a plan to begin with, and gets one in which a single task runs."""

    class OneTask:
        def share(self, part):
            return 1

        def steps(self, part):
            yield {"early": [(0, 2, 1)]}

    keep_only(monkeypatch, shortfall, "polishing")
    shortfall.METHODS.append(OneTask())
    result = solve(Instance(1, UNEQUAL), objective="shortfall", time_limit=0.2, steady=False)
    assert result.value == pytest.approx(2 * 1.2, rel=1e-3)


def test_every_method_is_here():
    listed = {f"{key}.{name_of(m)}" for key, module in LISTS.items() for m in module.METHODS}
    assert listed == {*FIGURES, "shortfall.polishing"}
    assert set(map(name_of, deciding.METHODS)) == set(VERDICTS)
