import math
import random
from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cecsp import Instance, Task
from cecsp.lp import Solver
from cecsp.rigid import clause_learning, propagators_plain, trail
from cecsp.rigid.cdcl import Packing, PackingSearch
from cecsp.rigid.dual_feasible import roundings
from cecsp.rigid.grid import Rectangles, find_lattice, on_grid
from cecsp.scaled.problem import CAPACITY
from cecsp.scaled.scaling import scale
from tests.support import case, cases, examples, planted, seeds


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


def decide(rectangles, failures=50):
    tree = PackingSearch(rectangles, np.random.default_rng(0))
    while not (answer := tree.advance(Solver(), failures)):
        pass
    return answer, tree


@examples(300)
@given(seeds, st.integers(1, 7))
def test_the_compiled_rules_deduce_what_the_plain_ones_do(seed, size):
    rectangles = drawn(seed, size)
    tree = PackingSearch(rectangles, np.random.default_rng(0))
    answer, boxes = tree.advance(Solver(), 0), propagators_plain.tighten(rectangles)
    assert (answer is Packing.REFUTED) == (boxes is None)
    if boxes:
        bounds = [[box.earliest_start, -box.latest_end] for box in boxes]
        assert tree.trail.bound.reshape(-1, 2).tolist() == bounds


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


def test_forgetting_nogoods_and_a_full_trail_change_no_answer(monkeypatch):
    monkeypatch.setattr(clause_learning, "MOST_NOGOODS", 40)
    monkeypatch.setattr("cecsp.rigid.cdcl._FIRST_NOGOODS", 20)
    monkeypatch.setattr(trail, "_STEPS_PER_VIEW", 4)
    most_failures = 0
    for instance, expected in cases("rigid"):
        problem, _ = scale(instance)
        tree = PackingSearch(on_grid(problem, find_lattice(problem)), np.random.default_rng(0))
        answer = next(filter(None, (tree.advance(Solver(), 10) for _ in range(150))), None)
        assert answer in (None, Packing.FITS if expected == "feasible" else Packing.REFUTED)
        most_failures = max(most_failures, tree.failures if answer else 0)
    assert most_failures > 40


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


def test_twins_are_ordered_only_where_their_windows_are():
    ones = np.ones(3, dtype=np.int64)
    rectangles = Rectangles(np.array([0, 1, 2]), np.array([5, 9, 3]), ones, ones * 1.0)
    assert rectangles.twins().tolist() == [[0, 1]]


def test_one_machine_is_refuted_in_few_nodes():
    problem, _ = scale(case("rigid", "machine-20-7-short"))
    answer, tree = decide(on_grid(problem, find_lattice(problem)))
    assert answer is Packing.REFUTED
    assert tree.nodes < 1000
