"""From one cell's text to a date, a clock time, a zone or some days of the week."""
