"""The search under `cost`, `completion` and any other `LinearObjective`. It begins in `minimising`.

`justification`, `polishing`, `levelling` and `placing` improve schedules. `tree` and
`price_and_dive` do that too, and raise the bound. The other modules are their helpers.
"""
