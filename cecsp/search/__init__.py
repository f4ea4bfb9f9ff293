"""The searches, behind one `solve`."""

from cecsp.search.solving import solve
from cecsp.search.warming import warm_up

__all__ = ["solve", "warm_up"]
