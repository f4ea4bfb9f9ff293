"""What can be deduced about a node without branching: refutations, narrower windows and bounds.

- `energetic`: energetic reasoning, on one interval at a time, from each task's `consumption`.
- `flow` and `flow_bound`: the preemptive relaxation as an LP, as a test and as a bound.
- `warm_flow`: that test from node to node, by `shortest_paths` in a `flow_network`.
- `pattern_flow`: a tighter relaxation by column generation, kept warm down a tree.
- `reduced_costs` and `packing_bound`: what its duals prove.
- `lagrangian`: the Lagrangian bound for given dual prices, which `point_prices` can choose.
- `cheapest_span` and `dantzig_wolfe`: a bound on a goal that knows that tasks cannot pause.
- `pattern_bound`: the bound of a node under an objective, by a flow of patterns.
- `order_bound`: a Lagrangian bound on the value of one order of events.
- `overload` and `critical_load`: what the tests say about an instance, in the user's units.

A module whose name ends in `_plain` states its compiled twin legibly, and tests compare the two.
"""
