# @package _global_
# Energetic reasoning, with its time-window adjustments.
test: energetic
