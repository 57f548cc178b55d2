"""The customers' equilibrium for a model."""
