"""Another name for `cecsp.regression.quick_set`, which released programs import."""

from cecsp.regression.quick_set import *  # noqa: F403
