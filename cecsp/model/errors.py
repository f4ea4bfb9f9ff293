"""The errors that bad input raises."""


class InstanceError(ValueError):
    """Bad input. The message names the place, the cause and the fix."""


class SettingError(InstanceError):
    """A setting that cannot be used. The message names what is allowed."""
