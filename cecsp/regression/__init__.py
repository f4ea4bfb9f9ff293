"""The regression of solve times: a quick set, a measure of the machine, and the comparison."""

from cecsp.regression.comparison import Comparison, check, compare

__all__ = ["Comparison", "check", "compare"]
