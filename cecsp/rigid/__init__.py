"""A tree with cheap nodes, for tasks seen as rectangles on a grid of time."""
