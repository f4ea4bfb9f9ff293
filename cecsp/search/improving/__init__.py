"""The methods that take turns on a part once it has a schedule, under a goal."""
