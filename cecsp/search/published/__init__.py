"""The hybrid branch-and-bound of Nattaf, Artigues and Lopez, and the event MILP alone."""
