"""The precision that a sampling plan will give."""
