"""Stellar activity as a Gaussian process, which the velocities may share with indicators."""
