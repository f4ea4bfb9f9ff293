"""The problem as the solver sees it: arrays, in units that do not depend on the user's."""
