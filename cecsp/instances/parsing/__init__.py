"""From bytes to text, cells, numbers and field names, for every format."""
