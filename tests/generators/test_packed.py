import random
from dataclasses import replace

import pytest

import cecsp
from cecsp.generators.packed.challenge import challenge
from cecsp.generators.packed.planting import PACKINGS, packed, shifted
from cecsp.generators.packed.rectangles import pack
from cecsp.harness.config import bundled
from cecsp.harness.entries import instance_hash
from cecsp.harness.provenance import digest
from cecsp.instances import discover
from cecsp.instances.formats.json_format import dumps

FOLDER = bundled("data") / "challenge"


def test_the_files_of_the_challenge_follow_the_recipes():
    paths, notes = discover(FOLDER)
    stored = {path.stem: path.read_text("utf-8") for path in paths}
    assert notes == []
    assert stored == {instance.name: dumps(instance) for instance, _ in challenge()}
    assert sum(map(len, stored.values())) < 3e6


def test_the_challenge_is_frozen():
    """Published results cite it. A harder set needs another name."""
    hashes = sorted(instance_hash(instance) for instance, _ in challenge())
    assert (len(hashes), digest(" ".join(hashes))) == (60, "a3520fe6f4104df7")


def test_the_challenge_has_every_shape_with_and_without_a_base_load():
    kinds = {(each.family, bool(each.base_load)) for each, schedule in challenge() if schedule}
    assert kinds == {(f"packed-{shape}", base) for shape in PACKINGS for base in (False, True)}


@pytest.mark.parametrize("seed", range(20))
def test_a_packing_leaves_no_room_for_another_rectangle(seed):
    rectangles = pack(random.Random(seed), 15, 20, range(3, 9), range(5, 12))
    assert len(rectangles) == 15
    for date in range(max(each.end for each in rectangles)):
        assert 17 < sum(usage for start, end, usage in rectangles if start <= date < end) <= 20


def test_too_few_rectangles_are_refused():
    with pytest.raises(ValueError, match="too few"):
        pack(random.Random(0), 2, 20, range(3, 9), range(5, 12))


@pytest.mark.parametrize("shape", PACKINGS)
@pytest.mark.parametrize("seed", range(1, 4))
def test_the_planted_schedule_is_valid_with_time_to_spare(shape, seed):
    instance, schedule = packed(shape, 110, seed)
    assert len(instance.tasks) == 110
    assert cecsp.check(instance, schedule) == []
    prolonged = {
        name: [cecsp.Segment(start, end + 0.002 * (end - start), usage)]
        for name, [(start, end, usage)] in schedule.items()
    }
    assert cecsp.check(instance.with_load(1.002), prolonged) == []


def test_rigid_data_are_integers():
    instance, _ = packed("rigid", 30, 2)
    for task in instance.tasks:
        assert task.min_usage == task.max_usage
        numbers = task.release, task.deadline, task.max_usage, task.energy / task.max_usage
        assert all(number.is_integer() for number in numbers)


def test_shifting_moves_windows_within_the_horizon_and_changes_nothing_else():
    before, schedule = packed("mixed", 40, 2)
    after = shifted("mixed", 40, 2)
    assert cecsp.check(after, schedule) != []
    assert (after.capacity, after.base_load) == (before.capacity, before.base_load)
    for old, new in zip(before.tasks, after.tasks, strict=True):
        assert 0 <= new.release < new.deadline <= before.end
        assert new.deadline - new.release == pytest.approx(old.deadline - old.release)
        assert replace(new, release=old.release, deadline=old.deadline) == old
