"""Families of wide, rigid, mixed and general instances, and the recipes of the frozen set `shapes`.

So that every platform gives the same files, the families draw no number through `exp` or `log`,
and add up only integers.
"""

import random
from collections.abc import Callable
from typing import Final, NamedTuple

from cecsp.generators.shapes import charging, curved, fleets, rigid
from cecsp.generators.shapes.drawn import Drawn


class Family(NamedTuple):
    """How to draw from a size and a seed, the largest size, and the frozen sizes from seed 1."""

    draw: Callable[[random.Random, int, int], Drawn]
    max_size: int
    frozen_sizes: tuple[int, ...] = ()


SHAPES: Final = {
    "sites": Family(charging.sites, 10_000, (40, 80, 80, 150, 300, 300, 800, 150)),
    "fluid": Family(charging.fluid, 10_000, (40, 40, 80, 80, 150, 150, 300, 300)),
    "rigid": Family(rigid.rigid, 1_000, (15, 20, 15, 20, 30, 50, 30, 50)),
    "nearly-rigid": Family(rigid.nearly_rigid, 1_000, (12, 20, 12, 20, 25, 40, 25, 40)),
    "fleets": Family(fleets.fleets, 10_000, (12, 13, 20, 21, 30, 31, 15, 16)),
    "mixed": Family(charging.mixed, 10_000, (40, 40, 80, 80, 150, 150, 300, 80)),
    "pausing": Family(charging.pausing, 10_000),
    "pausing-on-off": Family(charging.pausing_on_off, 10_000),
    "curved": Family(curved.curved, 10_000),
    "curved-wide": Family(curved.curved_wide, 1_000),
}
