"""The density of one particle and its moves, compiled with numba. `moves` holds the two entry points."""
