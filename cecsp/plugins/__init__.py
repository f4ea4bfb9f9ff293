"""Other people's methods, tests and branching rules: naming them, loading them and calling them.

A plugin is made only from the user's command line or config, and is loaded only in a worker.
"""
