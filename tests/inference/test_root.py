import pytest

from cecsp import Instance, Task, solve
from cecsp.inference.critical_load import critical_load, passes_at_root
from cecsp.inference.overload import find_overload

# The long task is never surely on, but wherever it lies, it is on for 1 within [1, 3].
ENERGETIC_ONLY = Instance(2, [Task("long", 0, 4, 4, 2, 2), Task("middle", 1, 3, 2.4, 0, 2)])
# The long task is held back twice, and no single interval shows how much.
FLOW_ONLY = Instance(
    2,
    [
        Task("long", 0, 3, 9.3, 0, 2, [(0, 0), (1, 3), (2, 4)]),
        Task("early", 0, 1, 1.5, 0, 2),
        Task("late", 2, 3, 0.5, 0, 2),
    ],
)


@pytest.mark.parametrize("search", ["paper", "guided"])
@pytest.mark.parametrize(
    ("instance", "strong", "weak"),
    [(ENERGETIC_ONLY, "energetic", "flow"), (FLOW_ONLY, "flow", "energetic")],
)
def test_each_test_refutes_a_root_that_the_other_passes(instance, strong, weak, search):
    assert passes_at_root(instance, weak)
    assert not passes_at_root(instance, strong)
    assert solve(instance, test=strong, search=search).proved_by == strong
    assert solve(instance, test=weak, search=search, epsilon=1).proved_by == "search"


def test_the_overload_is_in_the_users_units():
    instance = Instance(10, [Task("a", 100, 102, 15, 0, 10), Task("b", 100, 102, 8, 0, 10)])
    overload = find_overload(instance)
    assert overload.tasks == ("a", "b")
    assert overload.supply == pytest.approx(10 * (overload.end - overload.start))
    assert 100 <= overload.start < overload.end <= 102
    assert overload.demand == pytest.approx(overload.supply + 3, rel=1e-5)
    assert find_overload(instance.with_load(0.5)) is None


@pytest.mark.parametrize(("test", "load"), [("windows", 4), ("energetic", 2), ("flow", 2)])
def test_the_critical_load(test, load):
    instance = Instance(10, [Task(name, 0, 2, 5, 0, 10) for name in "ab"])
    assert critical_load(instance, test) == pytest.approx(load, rel=1e-5)


def test_a_base_load_does_not_cap_the_critical_load():
    # The base load leaves 16 of the 20, and the tasks need 4.
    tasks = [Task(name, 0, 2, 2, 0, 10) for name in "ab"]
    instance = Instance(10, tasks, base_load=[(0, 0), (1, 4)])
    assert critical_load(instance, "flow") == pytest.approx(4, rel=1e-5)
