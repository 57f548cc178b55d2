"""From a file's bytes to a table, to readings, to the engine's observations.

Nothing is imported here, so that the models in `options` and `report` load without Polars.
"""
