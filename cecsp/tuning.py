"""The numbers that `experiments/ablation.py` varies. None of them can make a verdict wrong.

Read them as ``tuning.NAME`` when they are needed, so that a patched value takes effect.
"""

PACKING_DEPTH = 6
"""How many tasks that a greedy fill leaves half on are tried both on and off, in the flow tree's
LP. With 0 that LP does not see that minimum usages must fit together."""

GENERAL_DEPTH = 12
"""The same among a few general tasks, each of which may take several levels."""

REWARD_SPREAD = 0.02
"""The share of that LP's reward that goes to all tasks alike. The rest goes to those in conflict,
so that a node's margin measures how near they are to failing."""

STRONG_BRANCHING_CANDIDATES = 12
"""How many splits have both halves solved before one is kept."""

NEAR_MISS = 1.02
"""If levelling gets the peak below this share of the capacity, an LP tries to finish the job."""

SHORTAGE_PENALTY_GAIN = 3.0
"""What the annealing adds to the cost of a task's missed work each time that it stays short."""

DUAL_FEASIBLE_FUNCTIONS = 3
"""On how many rounded versions of the usages the rectangles are checked for overloads."""
