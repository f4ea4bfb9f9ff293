"""The recipes of the frozen set `challenge`, picked for being hard for our default search."""

from typing import Final, NamedTuple

from cecsp.generators.packed.planting import packed, shifted
from cecsp.model.instance import Instance
from cecsp.model.schedule import Schedule

# For each shape, pairs of a size and a seed.
_PACKED: Final = {
    "flexible": [(30, 1), (30, 3), (50, 2), (80, 4), (80, 6), (120, 2), (200, 1), (200, 2)],
    "dense": [(200, 1), (300, 2), (300, 4), (300, 6), (500, 2)],
    "rigid": [(60, 1), (60, 2), (60, 3), (100, 1), (100, 2), (150, 2), (150, 3), (200, 2)],
    "nearly-rigid": [
        (22, 1),
        (22, 2),
        (22, 3),
        (30, 1),
        (30, 2),
        (45, 2),
        (45, 3),
        (60, 1),
        (60, 2),
        (60, 3),
    ],
    "sites": [(80, 2), (150, 3), (500, 2)],
    "fluid": [(300, 1), (300, 2)],
    "mixed": [(30, 2), (60, 3), (120, 1), (120, 4), (200, 1), (200, 2), (200, 4), (300, 2)],
    "fleets": [(20, 2), (80, 1), (120, 2)],
}
_SHIFTED: Final = {
    "flexible": [(60, 3)],
    "dense": [(150, 6)],
    "rigid": [(40, 3), (60, 3), (100, 3), (150, 3)],
    "nearly-rigid": [(22, 3), (35, 3)],
    "fluid": [(200, 2)],
    "mixed": [(50, 2), (80, 6)],
    "fleets": [(25, 3), (25, 6)],
}


class Generated(NamedTuple):
    """An instance, with a schedule if its construction gives one."""

    instance: Instance
    schedule: Schedule | None


def challenge() -> list[Generated]:
    """Generate the instances of the set."""
    generated = []
    for shape, picks in _PACKED.items():
        generated += [Generated(*packed(shape, size, seed)) for size, seed in picks]
    for shape, picks in _SHIFTED.items():
        generated += [Generated(shifted(shape, size, seed), None) for size, seed in picks]
    return generated
