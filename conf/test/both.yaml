# @package _global_
# Energetic reasoning, then the flow LP.
test: both
