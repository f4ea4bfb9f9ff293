"""The published search with a user's own test or branching rule in it."""
