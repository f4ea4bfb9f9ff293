"""Step 3: a table as columns, with what tasks and series share: options, times and messages."""
