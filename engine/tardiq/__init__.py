"""Equilibria of the arrival game, and estimates of its costs from queue data."""

from tardiq.equilibrium.solution import Curve, Equilibrium, Residual, solve
from tardiq.errors import InsufficientData, InvalidInput, NotConverged, TardiqError, Unsupported
from tardiq.estimation.options import EstimateOptions
from tardiq.estimation.results import Estimate, FittedModel
from tardiq.game import Game
from tardiq.observations import Counts, Observations, Tickets, Waits
from tardiq.simulation.days import simulate, simulate_tickets, simulate_waits
from tardiq.warming import warm_up

__all__ = [
    "Counts",
    "Curve",
    "Equilibrium",
    "Estimate",
    "EstimateOptions",
    "FittedModel",
    "Game",
    "InsufficientData",
    "InvalidInput",
    "NotConverged",
    "Observations",
    "Residual",
    "TardiqError",
    "Tickets",
    "Unsupported",
    "Waits",
    "simulate",
    "simulate_tickets",
    "simulate_waits",
    "solve",
    "warm_up",
]
