"""The searches for an optimum: `linear` and `threshold`, one for each kind of objective.

The other modules are the methods to which `linear` gives turns, and what they share.
"""
