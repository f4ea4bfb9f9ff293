"""Finding schedules quickly. Nothing here ever refutes a node."""
