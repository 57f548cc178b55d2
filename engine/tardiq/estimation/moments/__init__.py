"""Methods that fit the equal-cost equation to mean waits."""
