"""Days drawn from an equilibrium, customer by customer."""
