import json
import math
import random
from copy import deepcopy
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest
from hypothesis import given

import cecsp
from cecsp import Instance, InstanceError, Task
from cecsp.cli import main
from cecsp.harness.store import read_results
from cecsp.model.efficiency import upper_hull
from cecsp.proofs.leaves import price_leaf
from cecsp.proofs.writer import Writer
from cecsp.scaled.scaling import points_of, scale
from cecsp.scaled.windows import EST, LET, link, pinned, root_windows
from cecsp.search.core.context import Context
from cecsp.search.core.outcome import PriceReason
from cecsp.settings import Settings
from tests.support import ROOT, case, cases, examples, loaded, planted, random_steps, seeds

KILNS = str(ROOT / "data" / "examples" / "two-kilns.json")


@cache
def proof_of(instance):
    return cecsp.prove(instance, solver="highs", time_limit=120)


def passes(instance, proof):
    try:
        return not cecsp.check_proof(instance, proof)
    except InstanceError:
        return False


def twins(name):
    """Pair each infeasible case with the feasible one beside it in the file."""
    listed = cases(name)
    pairs = zip(listed[::2], listed[1::2], strict=True)
    return [[each for each, _ in sorted(pair, key=lambda one: one[1])] for pair in pairs]


def test_the_infeasible_instances_of_the_benchmark_have_proofs():
    rows = read_results(ROOT / "results" / "reference" / "tests" / "guided-both-eps0.1")
    names = rows.loc[rows["status"] == "infeasible", "instance"]
    assert len(names) == 15
    for name in names:
        instance = cecsp.load(ROOT / "data" / "benchmark" / f"{name}.json")
        assert passes(instance, proof_of(instance)), name


@pytest.mark.parametrize("name", ["small", "rigid", "fleets", "general"])
def test_a_proof_holds_for_its_case_and_not_for_the_feasible_twin(name):
    for feasible, infeasible in twins(name):
        proof = proof_of(infeasible)
        assert passes(infeasible, proof), infeasible.name
        assert not passes(feasible, proof), infeasible.name
        assert proof["format"] == 1 or name == "general"


@pytest.mark.parametrize("short", [0, 1e-9, 1e-8, 2e-8, 1e-7])
def test_usages_of_nearly_half_the_capacity_give_no_faulty_proof(short):
    rows = [("a", 7, 9, 3), ("b", 10, 15, 3), ("c", 12, 20, 4)]
    tasks = [Task(name, 0, end, energy, usage, usage) for name, end, energy, usage in rows]
    instance = Instance(6 - short, tasks)
    assert bool(proof_of(instance)) == (cecsp.solve(instance).status == "infeasible")


def test_no_proof_at_all_gets_a_clear_error():
    with pytest.raises(InstanceError, match="needs a dict or a path"):
        cecsp.check_proof(cecsp.load(KILNS), None)


def test_traps_have_proofs_exactly_if_they_are_infeasible():
    for instance, expected in cases("traps"):
        assert bool(proof_of(instance)) == (expected == "infeasible"), instance.name


@pytest.mark.parametrize("name", ["fluid-40-2", "fleets-16-8", "fleets-13-2"])
def test_other_shapes_have_proofs(name):
    instance = cecsp.load(ROOT / "data" / "shapes" / f"{name}.json")
    assert passes(instance, proof_of(instance))


@pytest.mark.parametrize("is_general", [False, True])
@given(seeds)
@examples(60)
def test_whatever_is_refuted_is_proved_in_any_units_and_with_a_base_load(is_general, seed):
    rng, instance = random.Random(seed), loaded(seed, 4)
    if is_general:
        instance = planted(seed, 4, is_general)[0].with_load(rng.uniform(1, 1.1))
    unit, origin = rng.choice([1, 3600, 0.001]), rng.choice([0, -50, 1e4])
    tasks = [
        replace(
            task,
            release=origin + unit * task.release,
            deadline=origin + unit * task.deadline,
            energy=unit * task.energy,
        )
        for task in instance.tasks
    ]
    instance = replace(instance, tasks=tasks)
    if seed % 2:
        instance = replace(instance, base_load=random_steps(seed, instance, [-2, 0, 1, 3, 11]))
    status = cecsp.solve(instance, solver="highs", epsilon=0.1 * unit, steady=False).status
    assert bool(proof_of(instance)) == (status == "infeasible")


def test_a_proof_drops_the_tasks_that_it_does_not_need():
    conflict = case("rigid", "machine-20-7-short")
    bystanders = [Task(f"late-{n}", 10_000, 10_010, 1, 0.01, 0.5) for n in range(5)]
    proof = proof_of(replace(conflict, tasks=[*conflict.tasks, *bystanders]))
    assert not any(name.startswith("late") for name in proof["tasks"])
    crowd = Instance(2, [Task(name, 0, 3, 4, 2, 2) for name in "abcdef"])
    assert len(proof_of(crowd)["tasks"]) <= 3


def mutate(value, rng):
    """Change one number, drop or swap entries, or rename a rule, somewhere in the proof."""
    keys = list(value) if isinstance(value, dict) else range(len(value))
    key = rng.choice(keys)
    inner = value[key]
    if isinstance(inner, dict | list) and inner and rng.random() < 0.9:
        mutate(inner, rng)
    elif isinstance(inner, int | float):
        value[key] = rng.choice([0, -inner, inner + 1, inner - 1, 2 * inner, inner * 1.01])
    elif isinstance(inner, str):
        value[key] = rng.choice(["empty", "prices", "packing", "start", "end", "pair", "twins"])
    elif isinstance(value, list):
        other = rng.choice(keys)
        value[key], value[other] = value[other], deepcopy(value[key])
        del value[len(value) - rng.randrange(2) :]


@pytest.mark.parametrize("name", ["small", "rigid", "fleets", "general"])
def test_no_changed_proof_passes_on_an_instance_with_a_schedule(name):
    rng = random.Random(0)
    for feasible, infeasible in twins(name)[:6]:
        for _ in range(25):
            proof = deepcopy(proof_of(infeasible))
            for _ in range(rng.randint(1, 3)):
                mutate(proof["tree"] or proof, rng)
            assert not passes(feasible, proof | {"room": feasible.capacity})


def random_tree(instance, rng, depth=2):
    def time():
        return rng.uniform(instance.start, instance.end)

    def price(depth):
        if depth and rng.random() < 0.3:
            place = rng.randrange(size)
            usages = [usage for usage, _ in instance.tasks[place].curve(instance.capacity)]
            split = rng.choice([[], [rng.choice(usages)], [rng.uniform(usages[0], usages[-1])]])
            return [place, *split, price(depth - 1), price(depth - 1)]
        return rng.choice([0, 1, rng.uniform(0, 9)])

    size, event = len(instance.tasks), rng.choice(["start", "end"])
    if depth and rng.random() < 0.3:
        sides = (node for _ in range(2) for node in random_tree(instance, rng, depth - 1))
        return [
            {"rule": "split", "task": rng.randrange(size), "event": event, "at": time()},
            *sides,
        ]
    rule = rng.choice(["prices", "packing"])
    times = [instance.start, *sorted(time() for _ in range(rng.randrange(4))), instance.end]
    rounding = rng.choice([["lanes", rng.randint(1, 4)], ["least", rng.uniform(0, 5)]])
    return [
        {
            "rule": rule,
            "times": times,
            "prices": [price(2 * (rule == "packing")) for _ in times[1:]],
            "worths": [[task, price(0) / 3] for task in range(size)],
            **({"rounding": rounding} if rng.random() < 0.3 else {}),
        }
    ]


def first_proof(instance):
    """Return a proof for about the least load at which the instance has one."""
    return next(filter(None, (proof_of(instance.with_load(1.2**n)) for n in count())))


@pytest.mark.parametrize("is_general", [False, True])
@given(seeds)
@examples(40)
def test_no_random_or_borrowed_proof_passes_on_a_planted_instance(is_general, seed):
    rng = random.Random(seed)
    instance = planted(seed, 4, is_general)[0].with_load(1 - 1e-9)  # its energies were rounded
    head = {"format": 2, "kind": "proof", "room": 10, "tasks": [t.name for t in instance.tasks]}
    for _ in range(15):
        assert not passes(instance, head | {"tree": random_tree(instance, rng)})
    borrowed = first_proof(instance.with_load(1.2))
    assert not passes(instance, borrowed)
    for _ in range(5):
        changed = deepcopy(borrowed)
        mutate(changed["tree"], rng)
        assert not passes(instance, changed)


def without_pause(task):
    return replace(task, may_pause=False)


def as_hull(task):
    points = upper_hull(points_of(task, math.inf))
    low, high = points[0][0], points[-1][0]
    return replace(task, min_usage=low, max_usage=high, efficiency=points, may_pause=False)


@pytest.mark.parametrize("simplified", [without_pause, as_hull])
@given(seeds)
@examples(25)
def test_no_proof_for_simpler_tasks_passes_on_a_planted_general_instance(simplified, seed):
    instance = planted(seed, 4, is_general=True)[0].with_load(1 - 1e-9)
    simpler = replace(instance, tasks=[simplified(task) for task in instance.tasks])
    assert not passes(instance, first_proof(simpler))


@pytest.mark.parametrize("seed", range(12))
def test_a_proof_for_tasks_that_cannot_pause_fails_where_a_pause_helps(seed):
    """Two tasks take turns on the whole capacity, and the short one fills its window."""
    rng = random.Random(seed)
    before, during, after = (rng.uniform(0.5, 3) for _ in range(3))
    usage, energy = rng.uniform(5.1, 10), rng.uniform(max(before, after) + 0.1, before + after)
    long = Task("long", 0, before + during + after, usage * energy, usage, usage)
    short = Task("short", before, before + during, 7 * during * (1 - 1e-9), 7, 7)
    proof = proof_of(Instance(10, [long, short]))
    assert proof["format"] == 1
    assert not passes(Instance(10, [replace(long, may_pause=True), short]), proof)


def test_only_a_proof_with_a_general_case_states_format_2():
    pump = Task("pump", 0, 1, 2.8, 0, 4, [(0, 0), (2.1, 1), (4, 4)])
    instance = Instance(6.1, [pump, Task("fan", 0, 1, 3, 3, 3)])
    proof = proof_of(instance)
    assert proof["format"] == 2
    assert "[0, 2.1, " in json.dumps(proof)  # the user's own number
    assert proof_of(replace(instance, capacity=5))["format"] == 1  # too little for the hull


def writer_of(instance):
    context = Context(instance, Settings(), *scale(instance), solver=None, is_proving=True)
    return Writer(context), np.arange(len(instance.tasks))


@pytest.mark.parametrize("rigid_ones", [0, 1, 5])
@pytest.mark.parametrize("is_pinned", [False, True])
def test_tasks_that_may_pause_pay_for_rounded_usages(rigid_ones, is_pinned):
    """On 12.9 lanes only 12 chargers run at once, and these hold the energy of 12.5."""
    chargers = [Task(f"c{n}", 0, 10, 35, 7, 7, may_pause=n >= rigid_ones) for n in range(25)]
    instance = Instance(12.9 * 7, chargers)
    writer, tasks = writer_of(instance)
    problem, windows = writer.problem, root_windows(writer.problem)
    assert link(problem, windows)
    if is_pinned:
        windows[:, rigid_ones:] = pinned(windows[[EST, LET], rigid_ones:])
    cuts = np.array([0, problem.deadline.max()])
    reason = PriceReason(cuts, np.ones(1), boxes=4, usages=np.full(25, 1 / 12))
    proof = writer.proof(*price_leaf(writer, tasks, windows, reason))
    assert proof["tree"][0]["rounding"] == ["lanes", 12]
    assert passes(instance, proof)
    assert not passes(instance.with_load(0.96), proof)


def test_a_grid_leaves_out_the_tasks_that_may_pause():
    conflict = case("rigid", "machine-20-7-short")
    usage = conflict.capacity / 100
    window = conflict.start, conflict.end
    pausers = [Task(f"p{n}", *window, usage, usage, usage, may_pause=True) for n in range(4)]
    instance = replace(conflict, tasks=[*pausers[:2], *conflict.tasks, *pausers[2:]])
    proof = proof_of(instance)
    assert [node["rule"] for node in proof["tree"]] == ["grid"]
    assert passes(instance, proof)


@pytest.mark.parametrize("search", ["guided", "paper", "milp"])
def test_the_commands_write_and_check_a_proof(tmp_path, capsys, search):
    path = tmp_path / "proof.json"
    assert main(["solve", KILNS, "--proof", str(path), "--search", search, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["proof"]["outcome"] == "verified"
    assert main(["check", KILNS, str(path)]) == 0
    assert main(["check", KILNS, str(path), "--capacity", "3"]) == 1
    path.write_text(path.read_text()[:-20])
    assert main(["check", KILNS, str(path)]) == 2
    assert "cut short" in capsys.readouterr().err


def test_a_feasible_instance_gets_no_proof(tmp_path, capsys):
    assert main(["solve", KILNS, "--capacity", "4", "--proof", str(tmp_path / "proof.json")]) == 0
    assert "There is no proof: the verdict is feasible" in capsys.readouterr().out
    assert not (tmp_path / "proof.json").exists()


def test_no_proof_is_made_without_the_time_for_it(counted_time):
    assert cecsp.prove(case("frontier", "frontier-40-9"), time_limit=0.01) is None
