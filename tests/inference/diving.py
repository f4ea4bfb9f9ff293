"""Random nodes of small instances, on which a fast test is compared with its plain twin."""

import random
from dataclasses import replace

import numpy as np

from cecsp.inference.critical_load import critical_load
from cecsp.scaled.scaling import linked_root
from cecsp.scaled.windows import event_bounds, link, split
from tests.support import planted, random_steps


def random_root(seed, has_base_load):
    """Return a root just below the load at which it fails, so that many nodes are close calls."""
    rng = random.Random(seed)
    instance, _ = planted(seed, rng.randint(3, 7))
    tasks = [replace(task, deadline=task.deadline + rng.uniform(0, 3)) for task in instance.tasks]
    base_load = random_steps(seed, instance, [-2, -1, 0, 1], 3) if has_base_load else None
    instance = replace(instance, tasks=tasks, base_load=base_load)
    return linked_root(instance.with_load(critical_load(instance, "flow") * rng.uniform(0.98, 1)))


def dives(seed, problem, root, passes, nodes=16):
    """Test random nodes: mostly a child of the last one, and else any node that is still open."""
    rng = random.Random(seed)
    stack = [root]
    while stack and nodes:
        windows = stack.pop(-1 if rng.random() < 0.8 else rng.randrange(len(stack)))
        if not link(problem, windows):
            continue
        nodes -= 1
        lower, upper = event_bounds(windows)
        wide = np.flatnonzero(upper - lower > 0.05)
        if passes(windows) and len(wide):
            event = rng.choice(wide)
            children = split(windows, event, rng.uniform(lower[event], upper[event]))
            stack += rng.sample(children, 2)
