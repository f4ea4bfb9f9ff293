# @package _global_
# Gurobi if it has a full licence, else HiGHS.
solver: auto
