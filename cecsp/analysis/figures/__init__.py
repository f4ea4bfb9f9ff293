"""Figures. Each takes the results of one or more runs, and returns a Matplotlib `Figure`."""

from cecsp.analysis.figures.effort import paired_nodes, time_breakdown
from cecsp.analysis.figures.epsilon import epsilon_effect
from cecsp.analysis.figures.gaps import gap_against_time
from cecsp.analysis.figures.profiles import performance_profile, solved_against_time
from cecsp.analysis.figures.style import save_figure
from cecsp.analysis.figures.values import value_against_time

__all__ = [
    "epsilon_effect",
    "gap_against_time",
    "paired_nodes",
    "performance_profile",
    "save_figure",
    "solved_against_time",
    "time_breakdown",
    "value_against_time",
]
