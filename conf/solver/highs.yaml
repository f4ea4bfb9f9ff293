# @package _global_
# HiGHS, which needs no licence.
solver: highs
