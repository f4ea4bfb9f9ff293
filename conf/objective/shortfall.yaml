# @package _global_
# The sum of each task's weight times the energy that it misses.
objective: shortfall
