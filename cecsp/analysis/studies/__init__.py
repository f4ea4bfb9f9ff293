"""What the scripts in ``experiments/`` and their notebooks call. Not part of the public API."""
