"""`search=guided`: `deciding` gives turns to methods, each of which has a module here."""

from cecsp.search.guided.deciding import search_guided

__all__ = ["search_guided"]
