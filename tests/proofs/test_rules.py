"""Each condition of the checker, with a proof that nothing else stands against."""

import ast
import json
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import pytest

from cecsp.proofs import checker
from cecsp.proofs.checker import Malformed, Rejected, check


def task(name, release, deadline, energy, low, high=None, **more):
    fields = name, release, deadline, energy, low, high or low
    keys = "name", "release", "deadline", "energy", "min_usage", "max_usage"
    return dict(zip(keys, fields, strict=True)) | more


def site(capacity, *tasks, **more):
    return {"capacity": capacity, "tasks": list(tasks), **more}


def proof(instance, *tree, **changes):
    names = [each["name"] for each in instance["tasks"]]
    head = {"format": 1, "kind": "proof", "room": instance["capacity"], "tasks": names}
    return head | {"tree": list(tree)} | changes


def priced(times, prices, *multipliers, rule="prices", **more):
    return {"rule": rule, "times": times, "prices": prices, "worths": list(multipliers), **more}


def packed(times, prices, *multipliers):
    return priced(times, prices, *multipliers, rule="packing")


def split(task, event, at):
    return {"rule": "split", "task": task, "event": event, "at": at}


def grid(rectangles, *lemmas, **changes):
    node = {"rule": "grid", "origin": 0, "step": 1, "shift": 0, "roundings": []}
    return node | {"rectangles": rectangles, "lemmas": list(lemmas)} | changes


def at_once(rule, *numbers):
    return [[], [[rule, list(numbers), None]]]


def pump_leaf(usage, if_above, if_below):
    return packed([0, 1], [[0, usage, if_above, if_below]], [0, 1], [1, 0])


EMPTY = {"rule": "empty"}
# Each of these has a schedule. So do the instances below, except where a form is at fault.
ONE = site(2, task("a", 0, 2, 4, 2))
LOOSE = site(2, task("a", 0, 4, 4, 2))
FLEXIBLE = site(4, task("a", 0, 4, 4, 1, 4))
IN_TURN = site(2, task("a", 0, 4, 4, 2), task("b", 0, 4, 4, 2))
SIDE_BY_SIDE = site(4, task("a", 0, 2, 4, 2), task("b", 0, 2, 4, 2))
UNEQUAL = site(4, task("a", 0, 2, 6, 3), task("b", 0, 2, 2, 1))
LATE_AND_EARLY = site(4, task("a", 2, 4, 4, 2), task("b", 0, 2, 4, 2))
BESIDE_BASE = site(4, task("a", 0, 2, 4, 2), base_load=[[0, 2], [2, 9]])
AROUND = site(2, task("a", 0, 3, 4, 2, may_pause=True), task("b", 1, 2, 2, 2))
DENT = [[0, 0], [2, 1], [4, 4]]
PUMP = site(6, task("a", 0, 1, 2.5, 0, 4, efficiency=DENT), task("b", 0, 1, 3, 3))
IN_THE_DENT = site(4, task("a", 0, 1, 0.5, 0, 4, efficiency=DENT), task("b", 0, 1, 3, 3))
BOTH = [[0, 0, 4, 2, 2], [1, 0, 4, 2, 2]]
TOGETHER = [[0, 0, 2, 2, 2], [1, 0, 2, 2, 2]]
HOUR = priced([0, 2], [1], [0, 0], [1, 0])
ON_BOTH = [0, 0], [1, 0]
HOUR_OF_B = priced([1, 2], [1], *ON_BOTH)
TOO_EARLY = priced([0, 2.75], [1], [0, 1], [1, 0])
TOO_LATE = priced([0.5, 3], [1], [0, 1], [1, 0])

WRONG = {
    "a room below the capacity": (ONE, [EMPTY], {"room": 1}),
    "a room that forgets solar panels": (site(1, *ONE["tasks"], base_load=[[0, -1]]), [EMPTY], {}),
    "a room that holds for part of the window": (
        site(2, *LOOSE["tasks"], base_load=[[0, 1], [2, 0]]),
        [EMPTY],
        {"room": 1},
    ),
    "a task listed twice": (ONE, [HOUR], {"tasks": ["a", "a"]}),
    "a task of another instance": (ONE, [EMPTY], {"tasks": ["z"]}),
    "a block above the base load": (BESIDE_BASE, [HOUR], {"tasks": ["a", [0, 2, 3]]}),
    "overlapping blocks": (
        BESIDE_BASE,
        [priced([0, 2], [1], [0, 0], [1, 0], [2, 0])],
        {"tasks": ["a", [0, 2, 2], [0, 2, 2]]},
    ),
    "a block beyond the horizon": (BESIDE_BASE, [EMPTY], {"tasks": [[2, 3, 9]]}),
    "a box that is not empty": (ONE, [EMPTY], {}),
    "an exact fit for the longest duration": (
        FLEXIBLE,
        [split(0, "end", 4), EMPTY, EMPTY],
        {},
    ),
    "a missing branch": (ONE, [split(0, "start", -1), EMPTY], {}),
    "a node too many": (site(1, *ONE["tasks"]), [EMPTY, EMPTY], {}),
    "a split on no task": (ONE, [split(-1, "start", 0), EMPTY, EMPTY], {}),
    "payments that only equal the supply": (ONE, [priced([0, 2], [1], [0, 0])], {}),
    "a task that pays twice": (ONE, [priced([0, 2], [1], [0, 0], [0, 0])], {}),
    "a negative price": (LOOSE, [priced([0, 4], [-1])], {}),
    "times that fall": (LOOSE, [priced([4, 0], [1])], {}),
    "a worth that forgets the gain": (LOOSE, [priced([0, 1], [1], [0, 9])], {}),
    "the dearer side of a task's split": (
        IN_TURN,
        [priced([0, 2], [1], *([i, ["start", 0, 0, 0]] for i in (0, 1)))],
        {},
    ),
    "a usage of exactly a half rounded up": (
        SIDE_BY_SIDE,
        [priced([0, 2], [1], *ON_BOTH, rounding=["lanes", 1])],
        {},
    ),
    "a negative number of lanes": (
        SIDE_BY_SIDE,
        [priced([0, 2], [1], *ON_BOTH, rounding=["lanes", 0])],
        {},
    ),
    "a usage that leaves exactly the least": (
        UNEQUAL,
        [priced([0, 2], [1], *ON_BOTH, rounding=["least", 1])],
        {},
    ),
    "a least above half the room": (
        SIDE_BY_SIDE,
        [priced([0, 2], [1], *ON_BOTH, rounding=["least", 3])],
        {},
    ),
    "a small usage kept beside one rounded up": (
        UNEQUAL,
        [priced([0, 2], [1], *ON_BOTH, rounding=["least", 2])],
        {},
    ),
    "slices that hold exactly enough": (ONE, [packed([0, 2], [0], [0, 1])], {}),
    "slices that miss part of a window": (LOOSE, [packed([0, 1], [0], [0, 1])], {}),
    "slices that begin late": (LOOSE, [packed([3, 4], [0], [0, 1])], {}),
    "a task taken as on from its release": (
        site(3, task("a", 0, 3, 4, 2), task("b", 0, 1, 2, 2)),
        [packed([0, 1, 3], [1, 0], *ON_BOTH)],
        {},
    ),
    "a task taken as on until its deadline": (
        site(3, task("a", 0, 3, 4, 2), task("b", 2, 3, 2, 2)),
        [packed([0, 2, 3], [0, 1], *ON_BOTH)],
        {},
    ),
    "no room at all": (site(2, *ONE["tasks"], base_load=[[0, 2]]), [EMPTY], {"room": 0}),
    "a grid without a step": (ONE, [grid([[0, 0, 2, 2, 2]], step=0)], {}),
    "a rounding of no known kind": (
        ONE,
        [priced([0, 2], [1], [0, 0], rounding=["up", 1])],
        {},
        "no rounding",
    ),
    "a loss by a task that may be off": (IN_TURN, [packed([0, 4], [9], *ON_BOTH)], {}),
    "the poorer of on and off": (LOOSE, [packed([0, 4], [[0, 0, 0]], [0, 1])], {}),
    "a choice for a task that is on": (ONE, [packed([0, 2], [[0, 0, 0]], [0, 1])], {}),
    "the poorer of off and on": (
        site(4, task("a", 0, 4, 4, 2), task("b", 0, 4, 12, 3, 4)),
        [packed([0, 4], [[0, 1, 0]], [0, 0], [1, 1])],
        {},
    ),
    "a longest duration despite a pause": (
        AROUND,
        [split(0, "end", 2.75), TOO_EARLY, split(0, "start", 0.5), EMPTY, TOO_LATE],
        {},
        "node 3",
    ),
    "a payment during a pause": (AROUND, [HOUR_OF_B], {}),
    "a rounded payment during a pause": (AROUND, [HOUR_OF_B | {"rounding": ["lanes", 1]}], {}),
    "a compulsory part despite a pause": (AROUND, [packed([0, 1, 2, 3], [0, 1, 0], *ON_BOTH)], {}),
    "only the case in which there is no pause": (
        AROUND,
        [packed([0, 1, 2, 3], [0, [0, 9, 0], 0], *ON_BOTH)],
        {},
    ),
    "a split of usages that forgets the pause": (
        AROUND,
        [packed([0, 1, 2, 3], [0, [0, 2, 9, 9], 0], *ON_BOTH)],
        {},
    ),
    "a rectangle despite a pause": (
        AROUND,
        [grid([[0, 0, 3, 2, 2], [1, 1, 2, 1, 2]], at_once("pair", 0, 1))],
        {},
        "has no rectangle",
    ),
    "upper usages that hold exactly enough": (PUMP, [pump_leaf(2, 1.5, 0)], {}),
    "only the upper usages": (IN_THE_DENT, [pump_leaf(2, 9, 0.5)], {}),
    "lower usages without the split's own": (IN_THE_DENT, [pump_leaf(1.5, 9, 0)], {}),
    "a split beyond the usages": (PUMP, [pump_leaf(5, 9, 9)], {}, "outside their range"),
    "a split beyond the usages that are left": (
        PUMP,
        [pump_leaf(2, [0, 1, 9, 9], 0)],
        {},
        "outside their range",
    ),
    "a late rectangle": (ONE, [grid([[0, 1, 2, 2, 2]])], {}),
    "an early deadline": (ONE, [grid([[0, 0, 1, 2, 2]])], {}),
    "a long rectangle": (ONE, [grid([[0, 0, 2, 3, 2]])], {}),
    "a tall rectangle": (ONE, [grid([[0, 0, 2, 2, 3]], at_once("overload", 0, 2, 0))], {}),
    "a rectangle used twice": (
        ONE,
        [grid([[0, 0, 2, 2, 2]] * 2, at_once("overload", 0, 2, 0))],
        {},
    ),
    "a shift that is too large": (
        site(1, *(task(name, 0, 0.3, 0.1, 1) for name in "abc")),
        [grid([[i, 0, 3, 1, 1] for i in range(3)], shift=0.9)],
        {},
    ),
    "a deadline without the shift": (
        site(1, task("a", 0, 0.6, 0.6, 1)),
        [grid([[0, 0, 0, 1, 1]], shift=0.4)],
        {},
    ),
    "no lemma at all": (ONE, [grid([[0, 0, 2, 2, 2]])], {}),
    "an interval that is just full": (IN_TURN, [grid(BOTH, at_once("overload", 0, 4, 0))], {}),
    "a reversed interval": (IN_TURN, [grid(BOTH, at_once("overload", 9, 5, 0))], {}),
    "a pair that fits together": (SIDE_BY_SIDE, [grid(TOGETHER, at_once("pair", 0, 1))], {}),
    "a pair with an order left": (IN_TURN, [grid(BOTH, at_once("pair", 0, 1))], {}),
    "a task paired with itself": (ONE, [grid(TOGETHER[:1], at_once("pair", 0, 0))], {}),
    "twins that start together": (SIDE_BY_SIDE, [grid(TOGETHER, at_once("twins", 0, 1))], {}),
    "twins whose windows are out of order": (
        LATE_AND_EARLY,
        [grid([[0, 2, 4, 2, 2], [1, 0, 2, 2, 2]], at_once("twins", 0, 1))],
        {},
    ),
    "twins both ways": (
        IN_TURN,
        [
            grid(
                BOTH,
                [[[0, ">=", 1]], [["pair", [0, 1], [1, "<=", 0]], ["twins", [0, 1], None]]],
                [[], [["lemma", [0], [0, "<=", 0]], ["pair", [0, 1], [1, ">=", 2]]]],
                at_once("twins", 1, 0),
            )
        ],
        {},
    ),
    "twins that are not alike": (
        site(2, task("a", 0, 4, 4, 2), task("b", 0, 4, 4, 2), task("c", 2, 4, 1, 0.5)),
        [
            grid(
                [[0, 0, 4, 2, 2], [1, 0, 4, 2, 1]],
                [[[0, ">=", 1], [1, "<=", 0]], [["twins", [0, 1], None]]],
            )
        ],
        {},
        "step 0 is wrong",
    ),
    "a lemma without a contradiction": (
        LOOSE,
        [grid(BOTH[:1], [[[0, ">=", 0]], []], at_once("lemma", 0))],
        {},
    ),
    "a lemma whose facts do not hold": (
        LOOSE,
        [grid(BOTH[:1], [[[0, ">=", 3]], []], at_once("lemma", 0))],
        {},
    ),
    "root steps cited as a lemma": (LOOSE, [grid(BOTH[:1], [[], []], at_once("lemma", 0))], {}),
    "a lemma that cites itself": (LOOSE, [grid(BOTH[:1], at_once("lemma", 0))], {}),
    "a step one too far": (
        IN_TURN,
        [grid(BOTH, [[[0, "<=", 0]], [["pair", [0, 1], [1, ">=", 3]]]])],
        {},
        "step 0 is wrong",
    ),
}
REASONS = {
    "a task that pays twice": "counts twice",
    "a rectangle used twice": "counts twice",
    "a shift that is too large": "the shift",
    "a split on no task": "not there",
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_proof_is_rejected_with_its_place(name):
    instance, tree, changes, *reason = WRONG[name]
    with pytest.raises(Rejected, match=r"^(node \d+|the tasks|the tree): ") as caught:
        check(instance, proof(instance, *tree, **changes))
    assert (reason or [REASONS.get(name, "")])[0] in str(caught.value)


THREE = site(5, *(task(name, 0, 3, 6, 3) for name in "abc"))
RIGHT = {
    "empty": (site(1, *ONE["tasks"]), [EMPTY]),
    "prices": (site(3, *SIDE_BY_SIDE["tasks"]), [HOUR]),
    "lanes": (
        site(5, task("a", 0, 2, 6, 3), task("b", 0, 2, 6, 3)),
        [priced([0, 2], [1], *ON_BOTH, rounding=["lanes", 1])],
    ),
    "packing": (THREE, [packed([0, 3], [[0, [1, 99, [2, 99, 0]], 1]], [0, 1], [1, 1], [2, 1])]),
    "usages": (
        site(6, PUMP["tasks"][0] | {"energy": 2.51}, PUMP["tasks"][1]),
        [pump_leaf(2, 1.5, 0)],
    ),
    "a pause or not": (
        site(3, task("a", 0, 3, 5, 2, may_pause=True), task("b", 1, 2, 2, 2)),
        [packed([0, 1, 2, 3], [0, [0, 9, 0], 0], [0, 1], [1, 0])],
    ),
    "lanes with pauses": (
        site(5, *(task(name, 0, 3, 6, 3, may_pause=True) for name in "ab")),
        [priced([0, 3], [3], [0, 5], [1, 5], rounding=["lanes", 1])],
    ),
    "pair": (THREE, [grid([[i, 0, 3, 2, 3] for i in (0, 1)], at_once("pair", 0, 1))]),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_proof_holds(name):
    instance, tree = RIGHT[name]
    assert check(instance, proof(instance, *tree)) is None


@pytest.mark.parametrize("stated", [{}, {"format": 1}, {"format": 2}, {"format": 3}])
def test_a_pause_counts_in_any_format(stated):
    first, second = AROUND["tasks"]
    check(site(2, first | {"may_pause": False}, second, **stated), proof(AROUND, HOUR_OF_B))
    with pytest.raises(Rejected):
        check(AROUND | stated, proof(AROUND, HOUR_OF_B))


def test_numbers_are_the_decimals_that_were_written():
    instance = site(0.3, *(task(name, 0, 1, 0.1, 0.1) for name in "abc"))  # as floats, too much
    with pytest.raises(Rejected):
        check(instance, proof(instance, priced([0, 1], [1], [0, 0], [1, 0], [2, 0])))


def test_a_float_price_is_not_taken_for_the_integer_that_python_finds_equal():
    decimal, integer = 1e23, int(1e23)
    assert decimal == integer < 10**23
    with pytest.raises(Rejected, match="may hold all the energy"):
        check(ONE, proof(ONE, packed([0, 1, 2], [decimal, integer], [0, 1])))


@pytest.mark.parametrize(
    "instance",
    [
        site(1, task("a", 0, 2, 4, 1, eff=[[1, 2]])),
        site(1, *ONE["tasks"], format=1, base_load=[[0, -1]]),
        site(1, *ONE["tasks"], format=4),
        site(1, *ONE["tasks"], may_pause=True),
        site(1, task("a", 0, 2, 4, 2, MayPause=True)),
        site(1, task("a", 0, 2, 4, 2, may_pause="no")),
        site(1, task("a", 0, 2, 4, 2, setup_time=1), format=3),
        site(2, task("a", 0, 1, 3, 1, 2, efficiency=[[2, 3], [1, 1]])),
        site(1, task("a", 0, 2, 0, 2)),
    ],
)
def test_an_instance_that_could_be_read_otherwise_is_refused(instance):
    with pytest.raises(Malformed):
        check(instance, proof(instance, EMPTY))


def nested(depth):
    multiplier = 0
    for _ in range(depth):
        multiplier = ["start", 0, multiplier, 0]
    return multiplier


GOOD = json.dumps(proof(ONE, EMPTY))
MALFORMED = {
    "cut short": GOOD[:-9],
    "format is newer": GOOD.replace('"format": 1', '"format": 3'),
    "kind is not": GOOD.replace('"proof"', '"poem"'),
    "longer than 40": GOOD.replace('"room": 2', '"room": 2.' + "0" * 40),
    "or huge": GOOD.replace('"room": 2', '"room": 2e99999'),
    "a number was expected": GOOD.replace('"room": 2', '"room": "2"'),
    "no rule 'trust me'": GOOD.replace('"empty"', '"trust me"'),
    "wrong form": GOOD.replace('"rule"', '"law"'),
    "a whole number": json.dumps(proof(ONE, split(0.0, "end", 1))),
    "nested too deeply": "[" * 100_000,
    "too nested": json.dumps(proof(ONE, priced([0, 1], [1], [0, nested(250)]))),
    "deeper than 2000": json.dumps(proof(ONE, *[split(0, "end", 9)] * 2001)),
}


@pytest.mark.parametrize("message", MALFORMED)
def test_a_malformed_proof_gets_a_clear_message(message, tmp_path):
    (path := tmp_path / "proof.json").write_text(MALFORMED[message])
    with pytest.raises(Malformed, match=message):
        check(ONE, checker.read(path))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "proof.json").open("wb") as file:
        file.truncate(checker.MAX_BYTES + 1)
    with pytest.raises(Malformed, match="bytes"):
        checker.read(path)


def test_the_checker_runs_alone(tmp_path):
    source = Path(checker.__file__).read_text("utf-8")
    nodes = list(ast.walk(ast.parse(source)))
    imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    imported += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert {name.split(".")[0] for name in imported} <= sys.stdlib_module_names
    (tmp_path / "checker.py").write_text(source, "utf-8")
    instance, tree = RIGHT["prices"]
    (tmp_path / "proof.json").write_text(json.dumps(proof(instance, *tree)))
    for capacity, code in ((3, 0), (4, 1), ("four", 2)):
        (tmp_path / "site.json").write_text(json.dumps(deepcopy(instance) | {"capacity": capacity}))
        command = [sys.executable, "-I", "-S", "checker.py", "site.json", "proof.json"]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert ended.returncode == code and "Traceback" not in ended.stderr
