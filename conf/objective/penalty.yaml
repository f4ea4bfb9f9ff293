# @package _global_
# The sum of the penalties for late ends.
objective: penalty
