"""The search for a `PartialObjective`, under which tasks may fall short of their energy.

`minimising` lets the methods take turns, each on a `ShortPart`. `serving_all` seeks a schedule in
which no task falls short. `toll_filling` builds partial plans, and `short_polishing` improves the
best. Bounds come from `root_flow` and `easing`, and on small parts from `short_tree`, which also
finds plans.
"""
