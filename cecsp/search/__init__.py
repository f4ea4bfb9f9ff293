"""The searches, behind one `solve`."""

from cecsp.search.solving import solve, warm_up

__all__ = ["solve", "warm_up"]
