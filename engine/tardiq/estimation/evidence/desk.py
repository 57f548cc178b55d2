"""What is known of the desk, from the options or from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Desk:
    """`rate_error` is the standard error of the service rate, as a share of it."""

    servers: int
    early_birds: bool
    closing_time: float | None
    service_rate: float | None
    rate_error: float = 0.0
    service_phases: int | None = 1
    """None where service is not even roughly Erlang, so that no game describes the desk."""
