"""The stage after a search: it gives a schedule fewer changes of usage, and no worse a value.

`stage` runs two steps and checks what they return. `sweeping` steadies one task at a time, under
the `staircase` that the others leave it, and `smoothing` moves several at once by an LP. Both keep
the `promises` that the objective asks for.
"""
