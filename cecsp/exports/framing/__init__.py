"""Step 2: the header and the rows of a table, among titles, legends and other tables."""
