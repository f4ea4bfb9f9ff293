"""The searches for an optimum, under the names of the objectives that they serve.

`capacity` bisects. `linear` (for `cost` and `completion`), `shortfall` and `penalty` minimise sums,
so they work on independent parts, in the one loop of `by_parts`. In each of those three folders,
`minimising` lists the methods, `part` holds what they share, and most other modules are methods.

`linear` and `shortfall` have `goal_part`, `best_first` and `polishing` in common.
"""
