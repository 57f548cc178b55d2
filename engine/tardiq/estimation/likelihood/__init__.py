"""The Markov-chain likelihood of counts under the equilibrium."""
