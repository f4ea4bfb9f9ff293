# @package _global_
# The sum of each task's weight times its end.
objective: completion
