# @package _global_
# The three tests, under the published search and the guided one.
epsilon: 0.1
hydra:
  sweeper:
    params:
      search: paper,guided
      test: energetic,flow,both
