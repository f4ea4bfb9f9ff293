"""Step 4 for a table of tasks: the role of each column, and then the instance."""
