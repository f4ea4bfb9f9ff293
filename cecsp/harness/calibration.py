"""Another name for `cecsp.regression.calibration`, which released programs import."""

from cecsp.regression.calibration import *  # noqa: F403
