"""Other methods to measure ours against: `time_indexed`, `on_off` and `cpsat`.

Each is a function `solve` that uses only the public names of `cecsp`, as a user's method would.
"""
