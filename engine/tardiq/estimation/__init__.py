"""From observations to θ, its interval and a verdict."""
