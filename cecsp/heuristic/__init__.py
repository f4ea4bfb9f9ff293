"""Primal heuristics: they find schedules quickly, and never refute a node.

Seven families live here:

- Local search on the order of events. `list_scheduling` builds a draft, and `repair` completes it
  in `stretches` by simulated `annealing`, which draws `moves` and judges them by the LP in
  `warm_order`.
- Resource `levelling`, whose inner loop is `reinsertion`.
- Placing rigid tasks at their `cheapest_starts`, under prices and dual prices on overloads.
- Annealing tasks of one usage on `lanes`, whose inner loop is `cross_exchange`.
- `phasing` many general tasks: `staggering` a plan for their hulls into `phases`, which the
  `phase_lps` and their `exchanges` then repair.
- `filling` the capacity task by task, where tasks may fall short.
- Double `justification`, which ends the tasks of a valid schedule sooner. Like `filling`, it moves
  them on a `profile` of the free capacity.
"""
