"""What a search may and may not do on its way to a verdict."""

import subprocess
import sys
import time
from dataclasses import asdict

import pytest

from cecsp import Instance, SettingError, Task, load, solve
from cecsp.generators.families import generate
from cecsp.lp import Solver, highs
from cecsp.lp.model import Solution, Termination
from cecsp.scaled.scaling import scale
from cecsp.scaled.windows import EET, LET, LST, root_windows
from cecsp.search import warm_up
from cecsp.search.core.context import Context
from cecsp.search.guided import root_tests
from cecsp.search.published.hybrid import HybridSearch
from cecsp.settings import CHOICES, Settings
from tests.support import ROOT, case, cases


@pytest.mark.parametrize("search", ["paper", "guided"])
@pytest.mark.parametrize(("test", "other"), [("flow", "energetic"), ("energetic", "flow")])
def test_only_the_chosen_test_refutes(test, other, search):
    results = [
        solve(instance, test=test, search=search, epsilon=2, time_limit=60)
        for instance, _ in cases("small")[1:20:2]
    ]
    totals = [asdict(result.statistics) for result in results]
    assert sum(total[f"refuted_{test}"] for total in totals) > 0
    assert sum(total[f"refuted_{other}"] for total in totals) == 0
    assert (sum(total["adjustments"] for total in totals) > 0) == (test == "energetic")


def test_the_published_rule_halves_the_smallest_wide_range():
    instance = Instance(9, [Task("a", 0, 9, 1, 1, 1), Task("b", 0, 5, 1, 0.1, 1)])
    context = Context(instance, Settings(test="flow"), *scale(instance), Solver())
    windows = root_windows(context.problem)
    first, _ = HybridSearch(context).visit(windows.copy())
    assert first[LST, 1] == pytest.approx(2), "the earlier half of a start comes first"
    windows[EET, 1] = 4
    first, _ = HybridSearch(context).visit(windows)
    assert first[[EET, LET], 1] == pytest.approx([4.5, 5]), "the later half of an end comes first"


@pytest.mark.parametrize("search", CHOICES["search"])
def test_an_undecided_leaf_never_gives_infeasible(search, monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda *_: Solution.without_values(Termination.UNDECIDED))
    instance = case("small", "concave-001b")
    result = solve(instance, test="energetic", search=search, epsilon=100, solver="highs")
    assert result.status == "unknown"
    assert result.statistics.undecided_leaves > 0


@pytest.mark.parametrize("search", CHOICES["search"])
def test_a_schedule_that_fails_the_check_gives_unknown(search, monkeypatch, unexpected_rejections):
    monkeypatch.setattr("cecsp.search.core.context.faults_of", lambda *_: ["a fault"])
    result = solve(case("traps", "varying-usage"), search=search, epsilon=100)
    assert result.status == "unknown" and result.statistics.schedules_rejected > 0
    assert unexpected_rejections or search != "guided"
    unexpected_rejections.clear()


@pytest.mark.parametrize("search", CHOICES["search"])
@pytest.mark.real_clock
def test_the_time_limit_ends_the_search(search):
    instance = case("frontier", "frontier-30-3")
    warm_up()
    began = time.perf_counter()
    result = solve(instance, search=search, test="energetic", time_limit=0.3)
    assert time.perf_counter() - began < 5  # loose on purpose; experiments/ measures the overrun
    assert (result.status, result.message) == ("unknown", "the time limit of 0.3 s was reached")


def test_the_seed_alone_decides_the_search():
    def trace(**settings):
        result = solve(generate("critical", 20, 4), **settings)
        return result.nodes, result.statistics.lps, result.schedule

    assert (
        trace(seed=1, time_limit=100)
        == trace(seed=1, time_limit=1000)
        != trace(seed=2, time_limit=100)
    )


@pytest.mark.parametrize(
    "setting",
    [{"epsilon": 0}, {"epsilon": "abc"}, {"epsilon": float("nan")}, {"test": "foo"}, {"seed": 0.5}],
    ids=str,
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(SettingError, match=f"{next(iter(setting))} must be"):
        solve(case("traps", "packing"), **setting)


def test_solving_imports_no_harness_library():
    script = (
        "import sys, cecsp; cecsp.solve(cecsp.Instance(1, [cecsp.Task('a', 0, 1, 1, 1, 1)]));"
        "print([name for name in ('hydra', 'pandas', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_warming_up_compiles_every_kernel():
    script = """
import sys, numba, cecsp.search
cecsp.search.warm_up()
modules = [module for name, module in sys.modules.items() if name.startswith("cecsp.")]
kernels = [f for m in modules for f in vars(m).values() if numba.extending.is_jitted(f)]
cold = [f for f in kernels if not f.signatures]
print(len(kernels) > 10, cold)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True []\n"


def test_no_root_test_runs_twice_on_the_same_tasks(monkeypatch):
    runs = []
    stages = [("flow", lambda *_, stage=stage: runs.append(stage), 1) for stage in range(3)]
    monkeypatch.setattr(root_tests, "_STAGES", stages)
    assert solve(generate("critical", 30, 4), time_limit=100).proved_by == "search"
    assert runs == [0, 1, 2]


def test_an_offered_order_does_not_hold_up_a_refutation():
    instance = load(ROOT / "data" / "shapes" / "fluid-150-6.json")
    assert solve(instance, seed=1, time_limit=1).status == "infeasible"
