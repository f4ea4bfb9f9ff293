from hypothesis import given

import cecsp
from cecsp import Instance, Segment, Task
from cecsp.generators.families import generate
from cecsp.steadying.stage import steadied
from tests.support import examples, planted, seeds


def test_flipping_tasks_become_constant():
    instance = Instance(4, [Task(name, 0, 4, 8, 1, 3) for name in "ab"])
    flipping = {
        name: [Segment(hour, hour + 1, 1 + 2 * ((hour + shift) % 2)) for hour in range(4)]
        for shift, name in enumerate("ab")
    }
    wider = Instance(5, instance.tasks)
    assert steadied(instance, flipping) == dict.fromkeys("ab", ((0, 4, 2),))  # both must move
    assert steadied(wider, flipping) == dict.fromkeys("ab", ((0, 4, 2),))


@given(seeds)
@examples(30)
def test_steadying_keeps_a_schedule_valid_and_adds_no_segment(seed):
    instance, _ = planted(seed, 6)
    rough = cecsp.solve(instance, solver="highs", steady=False).schedule
    calm = steadied(instance, rough)
    assert not cecsp.check(instance, calm)
    assert sum(map(len, calm.values())) <= sum(map(len, rough.values()))


def test_a_site_gets_few_segments_and_no_slivers():
    instance = generate("sites", 100, 1)
    schedule = cecsp.solve(instance, solver="highs", time_limit=60).schedule
    lengths = [end - start for own in schedule.values() for start, end, _ in own]
    assert len(lengths) < 2 * len(instance.tasks)
    assert min(lengths) > 1 / 120
