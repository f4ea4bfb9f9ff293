"""Primal heuristics: they find schedules quickly, and never refute a node.

Three families live here:

- Local search on the order of events. `list_scheduling` builds a draft, and `mending` repairs it
  in `stretches` by simulated `annealing`, which draws `moves` and judges them by the LP in
  `warm_order`.
- Resource `levelling`, whose inner loop is `reinsertion`.
- Double `justification`, which ends the tasks of a valid schedule sooner.
"""
