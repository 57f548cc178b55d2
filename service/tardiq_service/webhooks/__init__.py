"""Signed messages that tell another system of a finished job or a new estimate."""
