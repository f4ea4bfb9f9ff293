"""Figures. Each takes the results of one or more runs, and returns a Matplotlib `Figure`."""

from cecsp.analysis.figures.profiles import performance_profile, solved_against_time
from cecsp.analysis.figures.style import save_figure

__all__ = ["performance_profile", "save_figure", "solved_against_time"]
