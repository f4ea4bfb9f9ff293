"""The search for a `StepObjective`, which begins in `least_penalty`.

A *choice* says which steps are paid, and so gives each task a deadline.
"""
