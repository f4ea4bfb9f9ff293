"""Step 4 for a base load, generation or prices: the roles, and then the intervals.

`series_table.read` gives a whole series as it stands, and `attaching` fits it to an instance.
"""
