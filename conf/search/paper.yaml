# @package _global_
# The published branching rule, as it stands.
search: paper
