"""Questions asked before the data are in, or about a desk that is to change."""
