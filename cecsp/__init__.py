"""A solver for the Continuous Energy-Constrained Scheduling Problem."""

from cecsp.instances import from_dict, load, save
from cecsp.model.errors import InstanceError, SettingError
from cecsp.model.instance import Instance, Task
from cecsp.model.result import Result, Status
from cecsp.model.schedule import Segment, check

__version__ = "0.1.0"

__all__ = [
    "Instance",
    "InstanceError",
    "Result",
    "Segment",
    "SettingError",
    "Status",
    "Task",
    "check",
    "from_dict",
    "load",
    "save",
]
