"""The problem and its answers, as frozen values that are validated once."""
