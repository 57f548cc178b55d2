"""The customers' equilibrium, and the queue that it produces."""
