"""`search=guided`: `deciding` gives turns to methods, each of which has a module here."""
