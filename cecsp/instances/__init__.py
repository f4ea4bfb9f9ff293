"""Reading and writing instances: one module for each fixed format. Tables go to `exports`."""

from cecsp.exports import read_series
from cecsp.instances.discovery import discover
from cecsp.instances.files import from_frame, load, save
from cecsp.instances.formats.json_format import from_dict
from cecsp.parsing.text import ReadingWarning

__all__ = ["ReadingWarning", "discover", "from_dict", "from_frame", "load", "read_series", "save"]
