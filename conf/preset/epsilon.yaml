# @package _global_
# The published search, from a nearly pure tree to one leaf that spans the horizon.
defaults:
  - override /search: paper
hydra:
  sweeper:
    params:
      epsilon: 0.1,1,2.5,5,10,1000
