"""Tables of tasks, base loads and prices, as people and other programs write them."""
