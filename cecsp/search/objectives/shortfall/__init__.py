"""The search under `shortfall` and any other `PartialObjective`. It begins in `minimising`.

`serving_all` seeks a schedule in which no task falls short. `filling` builds partial plans, and
`polishing` improves the best. Bounds come from `root_flow` and `destructive_bound`, and on small
parts from the `tree`, which also finds plans.
"""
