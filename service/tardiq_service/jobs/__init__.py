"""Computations that run in the background, and the workers that run them."""
