# @package _global_
# The time-table/flow LP.
test: flow
