# @package _global_
# Any schedule will do.
objective: none
