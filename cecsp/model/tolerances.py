"""The tolerances that verdicts, bounds and the schedule checker rest on.

A refutation must hold for an instance that is slightly easier than the user's, and that margin
is smaller than what the checker forgives. So rounding can never refute an exact fit.

A threshold that only steers a search stands in the module that uses it.
"""

from typing import Final

CHECK: Final = 1e-6
"""What the checker forgives, relative to each task's scales of time and usage, and its energy."""

INSTANT: Final = 1e-9
"""Times this close, relative to their tasks' scale of time, are one event to the checker."""

REACH: Final = 100
"""A task's scales are the horizon and the capacity, but at most this many times its own shortest
duration and highest usage. So a far deadline or a huge capacity loosens nothing."""

OPTIMAL: Final = 1e-4
"""A value this close to its bound, relative to its own size, is called optimal."""

NEAR_ZERO: Final = 0.01
"""A value's size is taken as at least this share of what it would be if nothing cancelled.

The gap that is then called optimal is what the checker forgives in the energies.
"""

ENERGY_MARGIN: Final = 2e-7
"""The share of each task's energy that refutations waive."""

CAPACITY_MARGIN: Final = 1e-9
"""The share of the capacity that refutations add."""

ROUNDING: Final = 1e-12
"""The relative error allowed for in a sum of floats."""

SOLVER: Final = 1e-9
"""The feasibility tolerance asked of the LP solvers."""

CONCAVITY: Final = 1e-4
"""How far a breakpoint may lie below concavity, relative to the task's highest rate."""

MILP_SOLVER: Final = 1e-8
"""The feasibility tolerance asked of the MILP solvers."""

MILP_MARGIN: Final = 1e-5
"""What the MILP waives: this share of each energy, and of the mean work at each window bound.

Solvers take ranges near their own tolerance for points, and then refute exact fits.
"""

MILP_RANGE: Final = 1e-6
"""A MILP's "infeasible" is not trusted if a task is this small beside the horizon or capacity."""
