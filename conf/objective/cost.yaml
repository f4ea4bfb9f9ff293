# @package _global_
# The integral of price times usage.
objective: cost
