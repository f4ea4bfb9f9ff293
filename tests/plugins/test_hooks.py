"""A user's test and branching rule inside `search=paper`."""

import math
from dataclasses import astuple, replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, NodeWindows, SettingError, Task, check, solve
from cecsp.lp import Solver, TimeUp
from cecsp.scaled.scaling import linked_root
from cecsp.search.core.context import Context
from cecsp.search.hooked.extra import ExtraTest
from cecsp.settings import Settings
from tests.plugins.support import rows_of, write_instances
from tests.support import cases, examples, loaded, planted, seeds

ROOMY = Instance(4, [Task("a", 100, 110, 6, 1, 2), Task("b", 102, 108, 2, 1, 1)])
CROWDED = Instance(1, [Task("a", 0, 3, 2, 1, 1), Task("b", 0, 3, 2, 1, 1)])

units = st.sampled_from([1e-6, 0.1, 1 / 3, 1, 7, 3600, 1e9])
origins = st.sampled_from([0, -50.3, 1e6 + 0.1, 1.7e9])


def paper(instance, **keywords):
    defaults = {"search": "paper", "solver": "highs", "time_limit": 120, "steady": False}
    result = solve(instance, **defaults | keywords)
    if result.schedule:
        assert check(instance, result.schedule) == []
    return result


def bounds(windows):
    return np.array(astuple(windows))


def shown_to(hook, instance, answer, **keywords):
    """Return the bounds of each node, as a hook that only looks at them sees them."""
    seen = []

    def look(given, windows):
        assert given is instance and isinstance(windows, NodeWindows)
        seen.append(bounds(windows))
        return answer

    paper(instance, **{hook: look}, **keywords)
    return seen


def in_units(instance, unit, origin):
    def convert(task):
        dates = {name: unit * (origin + getattr(task, name)) for name in ("release", "deadline")}
        return replace(task, energy=unit * task.energy, **dates)

    return replace(instance, tasks=[convert(task) for task in instance.tasks])


def counts(result):
    return result.status, result.proved_by, result.nodes, result.statistics.milps


def time_tabling(instance, windows):
    usage = np.array([task.min_usage for task in instance.tasks])
    times = windows.latest_start[:, None]
    is_on = (windows.latest_start <= times) & (times < windows.earliest_end)
    return (is_on @ usage).max() <= instance.capacity * (1 + 1e-9)


def halving(narrower_than):
    def rule(instance, windows):
        lower, upper = bounds(windows)[::2], bounds(windows)[1::2]
        side, task = np.unravel_index((upper - lower).argmax(), lower.shape)
        if upper[side, task] - lower[side, task] <= narrower_than:
            return None
        return task, ("start", "end")[side], (lower[side, task] + upper[side, task]) / 2

    return rule


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"extra_test": time_tabling}, "extra_test needs search=paper, not search=guided"),
        ({"branching": "widest", "search": "milp"}, "branching needs search=paper"),
        ({"branching": halving(1)}, "branching needs search=paper"),
        ({"test": "none"}, "test=none needs search=paper"),
        ({"test": "none", "search": "milp"}, "test=none needs search=paper"),
        ({"extra_test": "mine:test", "search": "paper"}, "extra_test must be a function"),
        ({"branching": "wide", "search": "paper"}, "branching must be narrowest, widest or"),
        ({"branching": None, "search": "paper"}, "branching must be narrowest, widest or"),
    ],
)
def test_a_keyword_that_cannot_be_used_is_refused(keywords, message):
    with pytest.raises(SettingError, match=message):
        solve(ROOMY, **keywords)


def test_without_a_test_the_links_and_the_milp_decide():
    for instance, expected in cases("traps"):
        result = paper(instance, test="none", epsilon=instance.horizon or 1)
        assert result.status == expected, instance.name
        assert result.proved_by in (None, "windows", "search")
        assert result.statistics.seconds_energetic == result.statistics.seconds_flow == 0


@pytest.mark.parametrize(("hook", "answer"), [("extra_test", True), ("branching", None)])
def test_a_hook_sees_the_users_tasks_in_the_users_units(hook, answer):
    instance = replace(ROOMY, base_load=[(100, 0), (104, 1), (106, 0.5)])
    root = shown_to(hook, instance, answer, test="none")[0]
    expected = np.array([[100, 102], [107, 106], [103, 104], [110, 108]])
    assert root == pytest.approx(expected, abs=1e-5)


@examples(40)
@given(seeds, units, origins)
def test_a_test_that_narrows_nothing_changes_nothing(seed, unit, origin):
    def widen(instance, windows):
        windows.earliest_start = np.array([task.release for task in instance.tasks])
        windows.latest_start += unit
        windows.earliest_end[:] = -math.inf
        return np.True_

    instance = in_units(loaded(seed, 3), unit, origin)
    plain = paper(instance, test="flow", epsilon=unit)
    for function in (lambda *_: True, widen):
        result = paper(instance, test="flow", epsilon=unit, extra_test=function)
        assert (counts(result), result.schedule) == (counts(plain), plain.schedule)


@examples(40)
@given(seeds, units, origins)
def test_a_bound_that_the_test_leaves_alone_does_not_move(seed, unit, origin):
    def narrow_the_first(instance, windows):
        windows.latest_start[0] = windows.earliest_start[0]
        return True

    instance = in_units(planted(seed, 3)[0], unit, origin)
    plain = shown_to("branching", instance, None, test="none")[0]
    narrowed = shown_to("branching", instance, None, test="none", extra_test=narrow_the_first)[0]
    assert np.array_equal(narrowed[:, 1:], plain[:, 1:])
    assert narrowed[0, 0] == narrowed[1, 0], "the start is pinned"


@examples(100)
@given(seeds, units, origins, st.sampled_from(["none", "both"]), st.booleans())
def test_rounding_never_cuts_off_an_exact_fit(seed, unit, origin, test, pins):
    instance, spans = planted(seed, 4)
    instance, spans = in_units(instance, unit, origin), unit * (origin + spans)

    def holds_the_planted_schedule(instance, windows):
        lower, upper = bounds(windows)[::2], bounds(windows)[1::2]
        if pins:
            windows.earliest_start, windows.earliest_end = spans
            windows.latest_start, windows.latest_end = spans
        return (lower <= spans).all() and (spans <= upper).all()

    result = paper(instance, test=test, epsilon=unit / 2, extra_test=holds_the_planted_schedule)
    # So far out, the floats may be too coarse for that leaf's schedule to pass the checker.
    assert result.status == "feasible" or (origin > 1e9 and result.status == "unknown")


@examples(40)
@given(units, origins, st.floats(102.5, 105.5))
def test_a_time_that_the_test_allows_is_still_allowed_once_converted(unit, origin, time):
    instance, time = in_units(ROOMY, unit, origin), unit * (origin + time)
    problem, scaling, windows = linked_root(instance)

    def pin(instance, windows):
        windows.earliest_start[1] = windows.latest_start[1] = time
        return True

    assert ExtraTest(Context(instance, Settings(), problem, scaling, Solver()), pin).passes(windows)
    earliest, latest = windows[:2, 1].tolist()
    exact = (Fraction(time) - Fraction(scaling.origin)) / Fraction(scaling.time)
    assert earliest <= exact <= latest < earliest + 1e-5


def test_a_sound_test_keeps_every_verdict_and_saves_milps():
    saved = 0
    for seed in range(25):
        instance = loaded(seed, 3)
        plain = paper(instance, test="none", epsilon=1)
        result = paper(instance, test="none", epsilon=1, extra_test=time_tabling)
        assert result.status == plain.status != "unknown"
        is_claim = result.status == "infeasible" and result.statistics.refuted_extra > 0
        assert (result.proved_by == "claim") == is_claim
        saved += plain.statistics.milps - result.statistics.milps
    assert saved > 0


def test_a_refutation_is_counted_and_is_a_claim():
    result = paper(ROOMY, extra_test=lambda *_: np.False_)
    assert counts(result) == ("infeasible", "claim", 1, 0)
    assert result.statistics.refuted_extra == 1 and result.statistics.seconds_extra > 0


def test_a_narrowing_is_a_claim_although_the_milp_refutes():
    def narrow(instance, windows):
        windows.latest_start[0] = 0.5
        return True

    result = paper(CROWDED, test="none", epsilon=9, extra_test=narrow)
    assert counts(result) == ("infeasible", "claim", 1, 1)
    assert result.statistics.refuted_extra == 0


def test_what_we_refute_first_is_no_claim():
    assert paper(CROWDED, extra_test=lambda *_: False).proved_by == "energetic"


@pytest.mark.parametrize("in_place", [True, False])
def test_a_narrowed_window_is_linked_again(in_place):
    def start_late(instance, windows):
        if in_place:
            windows.earliest_start[1] = 105
        else:
            windows.earliest_start = [0, 105]
        return True

    instance = replace(ROOMY, base_load=[(100, 0), (104, 1)])
    [root] = shown_to("branching", instance, None, extra_test=start_late)
    assert root[:, 1] == pytest.approx([105, 106, 107, 108], abs=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"earliest_start": 107.5},
        {"earliest_start": math.inf},
        {"latest_start": -math.inf},
        {"latest_end": -1e308},
        {"earliest_start": 105, "latest_end": 106},  # too short, which only the links tell
    ],
    ids=str,
)
def test_an_emptied_window_refutes_the_node(changes):
    def empty(instance, windows):
        for name, time in changes.items():
            getattr(windows, name)[0] = time
        return True

    result = paper(ROOMY, extra_test=empty)
    assert counts(result) == ("infeasible", "claim", 1, 0)
    assert result.statistics.refuted_extra == 1


@pytest.mark.parametrize("answer", [None, 0, 1.0, "False", np.array([False]), []], ids=repr)
def test_a_test_must_return_a_bool(answer):
    def mine(instance, windows, answer):
        return answer

    with pytest.raises(SettingError, match=r"extra_test=mine returned .*; return False to refute"):
        paper(ROOMY, extra_test=partial(mine, answer=answer))


@pytest.mark.parametrize("answer", [True, False])
@pytest.mark.parametrize(
    "left", [[110, math.nan], 108, [108], [[110, 108]], [110, [108]], None, ["1", "2"]], ids=repr
)
def test_a_test_must_leave_a_time_for_each_task(left, answer):
    def mine(instance, windows):
        windows.latest_end = left
        return answer

    with pytest.raises(SettingError, match=r"extra_test=mine left .* in windows\.latest_end"):
        paper(ROOMY, extra_test=mine)


def test_a_misspelt_bound_is_not_ignored():
    def mine(instance, windows):
        windows.latest_ends = windows.latest_end - 1
        return True

    with pytest.raises(AttributeError, match="latest_ends"):
        paper(ROOMY, extra_test=mine)


@pytest.mark.parametrize("hook", ["extra_test", "branching"])
def test_an_exception_reaches_the_caller(hook):
    with pytest.raises(ZeroDivisionError):
        paper(ROOMY, **{hook: lambda *_: 1 / 0})


@pytest.mark.parametrize(("hook", "answer"), [("extra_test", False), ("branching", None)])
def test_the_clock_is_read_after_each_call(hook, answer, monkeypatch):
    def time_is_up(solver):
        raise TimeUp

    def slow(instance, windows):
        monkeypatch.setattr(Solver, "check_time", time_is_up)
        return answer

    result = paper(ROOMY, **{hook: slow})
    assert (result.status, result.statistics.seconds_milp) == ("unknown", 0)


@pytest.mark.parametrize("branching", ["widest", halving(1)], ids=["widest", "own"])
def test_a_rule_keeps_every_verdict_and_makes_no_claim(branching):
    proofs = set()
    for instance, expected in cases("traps"):
        result = paper(instance, test="flow", epsilon=1, branching=branching)
        assert result.status == expected, instance.name
        proofs.add(result.proved_by)
    assert "search" in proofs and "claim" not in proofs


def test_widest_halves_the_widest_range_down_to_epsilon():
    nodes = shown_to("extra_test", ROOMY, True, test="none", branching="widest", epsilon=2)
    assert nodes[1][:, 0] == pytest.approx([100, 103.5, 103, 109.5], abs=1e-5)
    widest = [(node[1::2] - node[::2]).max() for node in nodes]
    assert widest[-1] <= 2 < min(widest[:-1])


@pytest.mark.parametrize(
    ("side", "first", "second"),
    [
        ("start", [102, 105, 104, 107], [105, 106, 107, 108]),
        ("end", [103, 106, 105, 108], [102, 103, 104, 105]),
    ],
)
def test_the_child_that_leaves_more_room_comes_first(side, first, second):
    seen = []

    def refute_the_children(instance, windows):
        seen.append(bounds(windows)[:, 1])
        return len(seen) == 1

    instance = replace(ROOMY, base_load=[(100, 0), (104, 1)])
    paper(instance, extra_test=refute_the_children, branching=lambda *_: (1, side, 105))
    assert np.array(seen[1:]) == pytest.approx(np.array([first, second]), abs=1e-5)


def test_a_rule_alone_says_what_is_a_leaf():
    assert counts(paper(ROOMY, branching=lambda *_: None)) == ("feasible", None, 1, 1)
    assert paper(ROOMY, branching=halving(1), epsilon=100).nodes > 1


def test_what_a_rule_does_to_the_windows_has_no_effect():
    def spoil(instance, windows):
        answer = halving(1)(instance, windows)
        windows.earliest_start[:] = math.inf
        windows.latest_end = None
        return answer

    assert counts(paper(ROOMY, branching=spoil)) == counts(paper(ROOMY, branching=halving(1)))


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        (False, "return .task index"),
        ((0, 105), "return .task index"),
        ("end", "return .task index"),
        *(((task, "start", 105), "index from 0 to 1") for task in (2, -1, 0.0, True, "a")),
        *(((0, side, 105), 'give "start" or "end"') for side in ("begin", 0, ["end"])),
        *(
            ((0, "start", time), "strictly between 100.* and 107")
            for time in (100, 108, math.nan, math.inf, 10**400, "105", None)
        ),
    ],
)
def test_a_rule_must_return_a_split_that_makes_progress(answer, advice):
    def mine(instance, windows):
        return answer

    instance = replace(ROOMY, base_load=[(100, 0), (104, 1)])
    with pytest.raises(SettingError, match=f"branching=mine returned .*; .*{advice}"):
        paper(instance, test="none", branching=mine)


@examples(40)
@given(units, origins, st.floats(102.5, 105.5))
def test_a_time_that_was_split_at_is_no_longer_inside(unit, origin, time):
    time, calls = unit * (origin + time), []

    def split_there(instance, windows):
        calls.append(windows)
        assert len(calls) <= 3
        is_inside = windows.earliest_start[1] < time < windows.latest_start[1]
        return (1, "start", time) if is_inside else None

    assert paper(in_units(ROOMY, unit, origin), branching=split_there).nodes == 2


@examples(20)
@given(units, origins)
def test_a_rule_may_halve_every_range_down_to_a_point(unit, origin):
    rule, calls = halving(0), []

    def counted(instance, windows):
        calls.append(windows)
        assert len(calls) < 300
        return rule(instance, windows)

    result = paper(in_units(ROOMY, unit, origin), test="none", branching=counted)
    assert result.status == "feasible" and result.nodes > 40


def test_the_harness_runs_both_hooks():
    def never(instance, windows):
        return instance.name != "refuted"

    write_instances("refuted", "kept")
    rows = rows_of(search="paper", test="none", extra_test=never, branching=lambda _, __: None)
    assert rows.loc["refuted", ["proved_by", "refuted_extra"]].tolist() == ["claim", 1]
    assert rows.loc["kept", ["status", "nodes"]].tolist() == ["feasible", 1]
