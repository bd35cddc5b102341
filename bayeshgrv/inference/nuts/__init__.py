"""Sampling a PyMC model with NUTS."""
