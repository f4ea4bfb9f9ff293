"""Another name for `cecsp.regression.comparison`, which released programs import."""

from cecsp.regression.comparison import *  # noqa: F403
