"""Estimates of θ from counts, waits or tickets."""
