# @package _global_
# The event MILP alone.
search: milp
