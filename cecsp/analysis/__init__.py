"""Tables, figures and reports from stored runs, and pictures of an instance or a schedule."""

import os
import sys
from contextlib import suppress


def _import_matplotlib() -> None:
    """A notebook passes on its MPLBACKEND, and Matplotlib fails to import if it lacks that one."""
    backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):  # our figures need no backend
        matplotlib.rcParams["backend"] = backend


if os.environ.get("MPLBACKEND") and "matplotlib" not in sys.modules:
    _import_matplotlib()
