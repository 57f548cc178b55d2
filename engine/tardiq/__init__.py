"""Equilibria of the arrival game, and estimates of its costs from queue data."""

from tardiq.errors import InsufficientData, InvalidInput, NotConverged, TardiqError, Unsupported
from tardiq.estimation.options import EstimateOptions
from tardiq.estimation.results import Estimate, FittedModel
from tardiq.game import Game
from tardiq.observations import Counts, Observations, Tickets, Waits

__all__ = [
    "Counts",
    "Estimate",
    "EstimateOptions",
    "FittedModel",
    "Game",
    "InsufficientData",
    "InvalidInput",
    "NotConverged",
    "Observations",
    "TardiqError",
    "Tickets",
    "Unsupported",
    "Waits",
]
