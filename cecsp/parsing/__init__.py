"""From bytes to text, and from one cell's text to a number or a unit. All readers share this."""
