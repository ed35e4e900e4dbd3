"""The tuning of the paper's search. `options.paper` has the choices that the paper itself makes."""

# The evaluator's resolution for a path's time, and for the normals that bound a time from below.
RESOLUTION, FITTING_RESOLUTION = 48, 24
# The grid of the `lagrangian` heuristic, and its steps of ascent.
CELLS_PER_ORDER, ASCENT_STEPS = 200, 200
