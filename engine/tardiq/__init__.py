"""Equilibria of the arrival game, and estimates of its costs from queue data."""

from tardiq.equilibrium.solution import Curve, Equilibrium, Residual, solve
from tardiq.errors import InsufficientData, InvalidInput, NotConverged, TardiqError, Unsupported
from tardiq.estimation.estimate import days_for_margin, estimate, estimate_from
from tardiq.estimation.moments.instant_pairs import (
    mean_counts,
    reference_point_estimates,
    two_instant_estimate,
)
from tardiq.estimation.options import EstimateOptions
from tardiq.estimation.results import (
    Alternative,
    Check,
    EmptyDay,
    Estimate,
    FittedModel,
    Notice,
    Profile,
    Quantity,
)
from tardiq.game import Game
from tardiq.observations import Counts, Observations, Tickets, Waits
from tardiq.simulation.days import simulate, simulate_tickets, simulate_waits
from tardiq.warming import warm_up

__all__ = [
    "Alternative",
    "Check",
    "Counts",
    "Curve",
    "EmptyDay",
    "Equilibrium",
    "Estimate",
    "EstimateOptions",
    "FittedModel",
    "Game",
    "InsufficientData",
    "InvalidInput",
    "NotConverged",
    "Notice",
    "Observations",
    "Profile",
    "Quantity",
    "Residual",
    "TardiqError",
    "Tickets",
    "Unsupported",
    "Waits",
    "days_for_margin",
    "estimate",
    "estimate_from",
    "mean_counts",
    "reference_point_estimates",
    "simulate",
    "simulate_tickets",
    "simulate_waits",
    "solve",
    "two_instant_estimate",
    "warm_up",
]
