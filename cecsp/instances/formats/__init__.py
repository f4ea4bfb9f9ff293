"""One module for each file format with a fixed layout, of instances and of schedules."""
