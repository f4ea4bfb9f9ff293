# @package _global_
# Gurobi. Models too large for a limited licence go to HiGHS.
solver: gurobi
