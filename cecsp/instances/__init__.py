"""Reading and writing instances: one module for each format, over shared readers of text."""

from cecsp.instances.discovery import discover
from cecsp.instances.files import from_frame, load, save
from cecsp.instances.formats.json_format import from_dict
from cecsp.instances.parsing.text import ReadingWarning
from cecsp.instances.tables.series.attaching import read_series

__all__ = ["ReadingWarning", "discover", "from_dict", "from_frame", "load", "read_series", "save"]
