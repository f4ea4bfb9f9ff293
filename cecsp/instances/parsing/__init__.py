"""From bytes to text, and from one cell's text to a number, a date, a zone or a unit."""
