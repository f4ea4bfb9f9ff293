"""Lazy clause generation for rigid tasks on one cumulative resource.

Propagators tighten the bounds on the starts, and give a reason for each bound. Conflict-driven
clause learning (CDCL) combines the reasons of a failure into a nogood, which rules out the same
failure everywhere in the tree.

Notation. Time is whole, and the capacity is 1. Task i has a start s_i, a duration and a usage.

    fact      a bound literal, such as [s_1 >= 3] or [s_1 <= 5]
    decision  a fact that the search assumes. The *level* counts them; the root is level 0
    reason    facts that imply a deduced fact. Those that hold at the root are left out
    conflict  facts that all hold at a node, although no packing has them all
    nogood    such a set of facts, learnt and kept. Their opposites form the learnt clause

For example, take three tasks of usage 1/2, so that two can run at once:

    task  window  duration
    0     [0, 4]  3
    1     [0, 2]  1
    2     [0, 4]  2

    level 1  decide [s_0 <= 0]
    level 2  decide [s_2 <= 0]
             time-tabling deduces [s_1 >= 1], for the reason [s_0 <= 0] and [s_2 <= 0]
             task 1 has no room from 1 to 2 either: [s_1 >= 1] and [s_2 <= 1] are a conflict

Both facts of the conflict date from level 2. Replacing the later one by its reason leaves the
nogood {[s_0 <= 0], [s_2 <= 0]}, in which only one does: the first unique implication point. The
search jumps back to level 1, where the nogood implies [s_2 >= 1].

The modules, in an order for reading:

    grid               rounds the problem down to rectangles
    dual_feasible      rounds their usages, for stronger overload checks
    trail              holds the bounds and their reasons, and says how a fact is stored
    propagators_plain  states the propagators as mathematics
    propagators        is their compiled form
    interval_reasons   gives the reasons for time-tabling and for overloads
    nogoods            stores and propagates nogoods, with watched literals
    clause_learning    learns a nogood from a conflict
    decisions          chooses the next decision
    cdcl               is the search loop, with its restarts
"""
