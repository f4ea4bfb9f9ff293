# @package _global_
# The tree, steered by the flow LP, with restarts and heuristics.
search: guided
