import math
import random
from collections import Counter
from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.lp import Solver
from cecsp.rigid import nogoods, propagators_plain, trail
from cecsp.rigid.cdcl import Packing, PackingSearch
from cecsp.rigid.dual_feasible import roundings
from cecsp.rigid.grid import Rectangles, find_lattice, on_grid
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import scale
from tests.support import case, cases, examples, planted, seeds

MOST_RESTARTS = 5000  # so that a search which goes in circles fails, and does not hang


def drawn(seed, size):
    rng = np.random.default_rng(seed)
    duration, release = rng.integers(1, rng.integers(2, 6), size), rng.integers(0, 4, size)
    deadline = release + duration + rng.integers(0, 6, size)
    return Rectangles(release, deadline, duration, rng.choice([2, 3, 4, 5, 5, 6, 8], size) / 10)


def packed(seed, size):
    """Drop rectangles as early as they fit, and give them windows around where they fell."""
    rng, load, starts = np.random.default_rng(seed), np.zeros(20 * size), []
    duration, usage = rng.integers(1, 8, size), rng.integers(1, 9, size) / 10
    for length, height in zip(duration, usage, strict=True):
        starts.append(next(t for t in range(999) if load[t : t + length].max() + height < CAPACITY))
        load[starts[-1] : starts[-1] + length] += height
    ends = starts + duration
    deadline = np.minimum(ends + rng.integers(0, 15, size), ends.max())
    return Rectangles((starts - rng.integers(0, 15, size)).clip(0), deadline, duration, usage)


def fits(rectangles, starts):
    release, deadline, duration, usage = rectangles
    loads = (usage[(starts <= time) & (time < starts + duration)].sum() for time in starts)
    in_windows = (release <= starts).all() and (starts + duration <= deadline).all()
    return in_windows and all(load <= CAPACITY for load in loads)


def decide(rectangles, failures=50, keeps_log=False):
    tree = PackingSearch(rectangles, np.random.default_rng(0), keeps_log)
    for _ in range(MOST_RESTARTS):
        answer = tree.advance(Solver(), failures)
        if answer is not Packing.OPEN:
            return answer, tree
    raise AssertionError("the search does not end")


def test_the_example_in_the_docstring_learns_its_nogood():
    rectangles = Rectangles(
        release=np.array([0, 0, 0]),
        deadline=np.array([4, 2, 4]),
        duration=np.array([3, 1, 2]),
        usage=np.full(3, 0.5),
    )
    tree = PackingSearch(rectangles, np.random.default_rng(0), keeps_log=True)
    tree.advance(Solver(), 1)
    rows = [(kind, view, value) for kind, view, value, *_ in tree.log[0].tolist()]
    assert (tree.nodes, tree.failures) == (2, 1)
    assert rows[:-1] == [
        (trail.RESOLVED, 2, 2),  # task 1 would have to start at 2
        (trail.RESOLVED, 2, 1),  # since it starts at 1 or later
        (trail.ASSUMED, 1, -3),  # task 0 ends by 3
        (trail.ASSUMED, 5, -2),  # task 2 ends by 2
    ]


def test_the_compiled_propagators_deduce_what_the_plain_ones_do():
    refuted = tightened = 0
    for seed in range(1000):
        rectangles = drawn(seed, 1 + seed % 7)
        tree = PackingSearch(rectangles, np.random.default_rng(0))
        answer = tree.advance(Solver(), 0)
        boxes = propagators_plain.tighten(rectangles)
        assert (answer is Packing.REFUTED) == (boxes is None), seed
        if boxes is None:
            refuted += 1
            continue
        bounds = [[box.earliest_start, -box.latest_end] for box in boxes]
        assert tree.trail.bound.reshape(-1, 2).tolist() == bounds, seed
        if (tree.starts > rectangles.release).any():
            tightened += 1
    assert refuted > 100
    assert tightened > 100


def test_the_answer_is_that_of_trying_every_start():
    answers = []
    for seed in range(150):
        rectangles = release, deadline, duration, _ = drawn(seed, 5)
        options = product(*map(range, release, deadline - duration + 1))
        answers.append(any(fits(rectangles, np.array(starts)) for starts in options))
        assert (decide(rectangles)[0] is Packing.FITS) == answers[-1], seed
    assert 30 < sum(answers) < 120


def test_no_nogood_cuts_off_a_planted_packing():
    failures = 0
    for seed in range(300):
        rectangles = packed(seed, 10 + seed % 15)
        answer, tree = decide(rectangles, failures=1 + seed % 20)
        assert answer is Packing.FITS, seed
        assert fits(rectangles, tree.starts)
        failures += tree.failures
    assert failures > 1000


def learnt_nogoods(tree):
    facts = []
    for kind, view, value, *_ in np.concatenate(tree.log).tolist():
        if kind == trail.ASSUMED:
            facts.append((view, value))
        elif kind == trail.LEARNT:
            yield facts
            facts = []


def test_no_nogood_holds_in_a_packing_that_another_search_found():
    # A planted instance has many packings, so a wrong nogood seldom changes the answer.
    checked = 0
    for seed in range(300):
        rectangles = packed(seed, 10 + seed % 15)
        trees = [decide(rectangles, failures, keeps_log=True)[1] for failures in (1, 2, 5, 50)]
        packings = np.array([tree.trail.bound for tree in trees])
        for tree in trees:
            for facts in learnt_nogoods(tree):
                views, values = np.array(facts).T
                assert not (packings[:, views] >= values).all(axis=1).any(), seed
                checked += 1
    assert checked > 1000


def count_checked_answers(is_of_interest):
    """Check the answers to the labelled cases. Count those whose search was ever of interest."""
    counts = Counter()
    for instance, expected in cases("rigid"):
        problem, _ = scale(instance)
        rectangles = on_grid(problem, find_lattice(problem))
        tree = PackingSearch(rectangles, np.random.default_rng(0))
        tree.trail.entries[:] = trail.NONE  # shows afterwards which rows were used
        for _ in range(150):
            answer = tree.advance(Solver(), 10)
            if answer is not Packing.OPEN:
                assert (answer is Packing.FITS) == (expected == "feasible"), instance.name
                assert answer is Packing.REFUTED or fits(rectangles, tree.starts)
                if is_of_interest(tree):
                    counts[answer] += 1
                break
    return counts


def test_forgetting_nogoods_changes_no_answer(monkeypatch):
    monkeypatch.setattr(nogoods, "MOST_NOGOODS", 40)
    monkeypatch.setattr("cecsp.rigid.cdcl._FIRST_NOGOODS", 20)
    counts = count_checked_answers(lambda tree: tree.failures > 40)
    assert counts[Packing.FITS] > 0
    assert counts[Packing.REFUTED] > 0


def test_a_full_trail_changes_no_answer(monkeypatch):
    def was_full(tree):
        return tree.trail.entries[-1, trail.VIEW] != trail.NONE

    monkeypatch.setattr(trail, "_ENTRIES_PER_VIEW", 2)
    monkeypatch.setattr(trail, "_EXTRA_VIEWS", 0)
    counts = count_checked_answers(was_full)
    assert counts[Packing.FITS] > 0
    assert counts[Packing.REFUTED] > 0


@examples(200)
@given(seeds, st.integers(1, 9), st.sampled_from([3, 1, 0.37, 0.1, 2**-7, 2**-20]))
def test_a_planted_flexible_schedule_fits_on_any_grid(seed, size, step):
    problem, _ = scale(planted(seed, size)[0])
    assert decide(on_grid(problem, step))[0] is Packing.FITS


@examples(100)
@given(seeds, st.sampled_from([1, math.pi, 1e-3, 3600]), st.sampled_from([0, 0.1, 1e6]))
def test_a_lattice_is_found_in_any_unit_and_keeps_exact_fits(seed, unit, shift):
    rows = zip(*(each.tolist() for each in packed(seed, 10)), strict=True)
    tasks = [
        Task(f"t{i}", (release + shift) * unit, (end + shift) * unit, time * unit * use, use, use)
        for i, (release, end, time, use) in enumerate(rows)
    ]
    problem, scaling = scale(Instance(1, tasks))
    step = find_lattice(problem)
    assert step * scaling.time > 0.999 * unit
    assert decide(on_grid(problem, step))[0] is Packing.FITS


@examples(300)
@given(seeds, st.integers(1, 12))
def test_usages_that_fit_together_still_do_when_rounded(seed, size):
    rng = random.Random(seed)
    usage = np.array([rng.choice([1, 1, 2, 3, 5, rng.random()]) for _ in range(size + 3)], float)
    usage = np.minimum(usage / usage[:size].sum(), 1) * rng.choice([1, CAPACITY])
    assert roundings(usage)[:, :size].sum(axis=1).max() <= CAPACITY + 1e-15


def test_a_length_of_whole_steps_loses_none_to_the_margin_on_the_work():
    tasks = [Task("a", 0, 7, 3, 1, 1), Task("b", 2, 9, 5, 1, 1)]
    problem, _ = scale(Instance(1, tasks))
    release, deadline, duration, _ = on_grid(problem, find_lattice(problem))
    assert (release.tolist(), deadline.tolist(), duration.tolist()) == ([0, 2], [7, 9], [3, 5])


def test_rounded_usages_refute_what_the_true_ones_leave_open(monkeypatch):
    # Only two run at once, which takes 6.5 in all. Their true area is 5.2.
    release, deadline = np.zeros(5, dtype=np.int64), np.full(5, 6)
    rectangles = Rectangles(release, deadline, np.array([2, 2, 3, 3, 3]), np.full(5, 0.4))

    def answer_at_root():
        return PackingSearch(rectangles, np.random.default_rng(0)).advance(Solver(), 0)

    assert answer_at_root() is Packing.REFUTED
    monkeypatch.setattr("cecsp.rigid.grid._ROUNDINGS", 0)
    assert answer_at_root() is Packing.OPEN


def test_twins_are_ordered_only_where_their_windows_are():
    ones = np.ones(3, dtype=np.int64)
    rectangles = Rectangles(np.array([0, 1, 2]), np.array([5, 9, 3]), ones, ones * 1.0)
    assert rectangles.twins().tolist() == [[0, 1]]


def test_twins_start_in_their_order():
    pairs = 0
    for seed in range(100):
        rectangles = packed(seed, 20)
        early, late = rectangles.twins().T
        starts = decide(rectangles, failures=1)[1].starts
        assert (starts[early] <= starts[late]).all(), seed
        pairs += len(early)
    assert pairs > 100


def test_one_machine_is_refuted_in_few_nodes():
    problem, _ = scale(case("rigid", "machine-20-7-short"))
    answer, tree = decide(on_grid(problem, find_lattice(problem)))
    assert answer is Packing.REFUTED
    assert tree.nodes < 1000
