"""The search for a `PartialObjective`, under which tasks may fall short of their energy.

`minimising` lets the methods take turns, each on a `ShortPart`.
"""
