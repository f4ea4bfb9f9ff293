"""Why an instance has no schedule. Every claim rests on a solve, or is marked as unproved."""

from cecsp.explanation.explaining import explain, explain_result
from cecsp.explanation.findings import Explanation

__all__ = ["Explanation", "explain", "explain_result"]
