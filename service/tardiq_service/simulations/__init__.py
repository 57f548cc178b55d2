"""Simulated days of a model's equilibrium."""
