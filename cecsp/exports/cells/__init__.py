"""Step 1: the cells of delimited text, a workbook, JSON records or a DataFrame."""
