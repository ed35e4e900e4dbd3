"""Good sequences, fast: simulated annealing on a normal approximation of time."""
