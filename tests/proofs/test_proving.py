import json
import random
from copy import deepcopy
from dataclasses import replace
from functools import cache
from itertools import count

import pytest
from hypothesis import given

import cecsp
from cecsp import Instance, InstanceError, Task
from cecsp.cli import main
from cecsp.harness.store import read_results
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


@pytest.mark.parametrize("name", ["small", "rigid", "fleets"])
def test_a_proof_holds_for_its_case_and_not_for_the_feasible_twin(name):
    for feasible, infeasible in twins(name):
        proof = proof_of(infeasible)
        assert passes(infeasible, proof), infeasible.name
        assert not passes(feasible, proof), infeasible.name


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


@given(seeds)
@examples(60)
def test_whatever_is_refuted_is_proved_in_any_units_and_with_a_base_load(seed):
    rng, instance = random.Random(seed), loaded(seed, 4)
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


@pytest.mark.parametrize("name", ["small", "rigid", "fleets"])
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
            return [rng.randrange(size), price(depth - 1), price(depth - 1)]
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


@given(seeds)
@examples(40)
def test_no_random_or_borrowed_proof_passes_on_a_planted_instance(seed):
    rng = random.Random(seed)
    instance = planted(seed, 4)[0].with_load(1 - 1e-9)  # its energies were rounded
    head = {"format": 1, "kind": "proof", "room": 10, "tasks": [t.name for t in instance.tasks]}
    for _ in range(15):
        assert not passes(instance, head | {"tree": random_tree(instance, rng)})
    borrowed = next(filter(None, (proof_of(instance.with_load(1.2**n)) for n in count(1))))
    assert not passes(instance, borrowed)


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
