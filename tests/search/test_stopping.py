"""The gap, callbacks and the time limit end a search, and what was found is kept."""

import copy
import time

import pytest

import cecsp
from cecsp import Instance, SettingError, Task
from cecsp.generators.families import generate
from cecsp.lp import TimeUp
from cecsp.model.errors import SolverError
from cecsp.search import finishing

TASKS = [Task(f"v{k}", 18, 24, 10 + 5 * k, 4, 11) for k in range(3)]
SITE = Instance(15, TASKS, prices=[(18, 3), (20, 1), (22, 2)])
CALLS = [
    ("on_progress", {"objective": "cost"}),
    ("on_progress", {"objective": "capacity"}),
    ("on_progress", {"objective": "cost", "search": "milp"}),
    ("extra_test", {"search": "paper"}),
    ("branching", {"search": "paper"}),
]


def raising(error):
    def callback(*_):
        raise error

    return callback


@pytest.mark.parametrize(
    ("objective", "search", "size"),
    [("capacity", "guided", 20), ("completion", "guided", 20), ("completion", "milp", 5)],
)
def test_a_wide_gap_ends_the_search_and_is_not_optimal(objective, search, size):
    instance = generate("planted", size, 1)
    result = cecsp.solve(instance, objective=objective, search=search, gap=0.3, solver="highs")
    assert 1e-4 < result.gap <= 0.3
    assert (result.optimal, result.message) == (False, None)


def test_a_narrow_gap_goes_beyond_optimal():
    instance = Instance(1, [Task("a", 0, 4, 8, 2, 4), Task("b", 0, 6, 6, 1, 3)])
    usual, narrow = (cecsp.solve(instance, objective="capacity", gap=gap) for gap in (1e-4, 1e-6))
    assert narrow.gap <= 1e-6 < usual.gap


@pytest.mark.parametrize("gap", [-0.1, float("nan"), float("inf"), "1%", None, True])
def test_a_bad_gap_is_refused(gap):
    with pytest.raises(SettingError, match="gap must be"):
        cecsp.solve(SITE, gap=gap)


@pytest.mark.parametrize("kind", [StopIteration, TimeUp, SolverError, KeyboardInterrupt])
@pytest.mark.parametrize(("keyword", "settings"), CALLS, ids=str)
def test_what_a_callback_raises_reaches_the_caller(keyword, settings, kind):
    error = kind()
    with pytest.raises(kind) as caught:
        cecsp.solve(SITE, **settings, **{keyword: raising(error)})
    assert caught.value is error and error.__context__ is None


@pytest.mark.parametrize(("keyword", "settings"), CALLS, ids=str)
def test_a_stop_before_any_schedule_gives_unknown(keyword, settings):
    result = cecsp.solve(SITE, **settings, **{keyword: raising(cecsp.Stop())})
    assert (result.status, result.message) == ("unknown", "stopped by a callback")


@pytest.mark.parametrize("objective", ["capacity", "cost", "completion"])
def test_a_stop_returns_the_best_so_far(objective):
    seen = []

    def stop_at_a_schedule(result):
        seen.append(result)
        if result.schedule:
            raise cecsp.Stop

    result = cecsp.solve(SITE, objective=objective, on_progress=stop_at_a_schedule)
    assert [bool(each.schedule) for each in seen].count(True) == 1
    assert result.bound <= result.value <= seen[-1].value * (1 + 1e-9)


def test_results_that_were_handed_over_are_the_callers_own():
    kept = []

    def keep_and_spoil(result):
        if result.schedule:
            result.schedule.clear()
        kept.append((result, copy.deepcopy(result)))

    result = cecsp.solve(SITE, objective="capacity", on_progress=keep_and_spoil)
    assert len(kept) > 2 and all(now == then for now, then in kept)
    assert len(result.schedule) == len(TASKS)


@pytest.mark.real_clock
def test_the_search_leaves_part_of_the_limit_for_steadying(monkeypatch):
    now, given = [0.0], []

    def steadied_result(instance, result, deadline):
        given.append(deadline - now[0])
        return result

    def let_time_pass(result):
        if result.schedule:
            now[0] = 9.95

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(finishing, "steadied_result", steadied_result)
    result = cecsp.solve(SITE, objective="capacity", time_limit=10, on_progress=let_time_pass)
    assert result.message == "the time limit of 10 s was reached"
    assert given == [pytest.approx(0.05)]
    now[0] = 0.0
    assert cecsp.solve(SITE, objective="capacity", on_progress=let_time_pass, steady=False).optimal
