"""The stage after a search: it gives a schedule fewer changes of usage, and no worse a value.

It is a local search on a `board`. `sweeping` steadies one task at a time, under the `staircase`
that the others leave it of the `supply`. Where no capacity is left, tasks must move together, by
`joining` their changes: `exchanging` moves usage between two, and `aligning` lets one start as
another ends. General tasks have two more steps, which need no usage between two allowed ones:
`sorting` for two tasks and `mirroring` for all. `stage` lets the steps take turns, and checks the
outcome.
"""
