# @package _global_
# The peak of the base load plus all usages.
objective: capacity
