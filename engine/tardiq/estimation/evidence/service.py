"""What tickets show of the service: its rate and spread, the servers, and the order."""

import math
from dataclasses import dataclass

import numpy as np

from tardiq.arrays import Floats, Ints
from tardiq.game import MAX_PHASES, MAX_SERVERS, RATE_RANGE
from tardiq.observations import Tickets

_FEWEST_SERVICES = 10


@dataclass(frozen=True)
class Service:
    """`rate_error` is a share of `rate`; `spread` is the squared coefficient of variation."""

    rate: float
    rate_error: float
    spread: float
    exponential: bool
    servers: int
    steady_staff: bool

    @property
    def phases(self) -> int | None:
        """The Erlang law that stands in for this service, where the solver has one."""
        if self.exponential:
            return 1
        phases = min(round(1 / max(self.spread, 1 / MAX_PHASES)), MAX_PHASES)
        return phases if phases == 1 or (phases > 1 and self.servers == 1) else None


def describe_service(tickets: Tickets) -> Service | None:
    """None where too few services have both a start and an end."""
    timed = ~np.isnan(tickets.start + tickets.end)
    day, start, end = tickets.day[timed], tickets.start[timed], tickets.end[timed]
    lengths = end - start
    if lengths.size < _FEWEST_SERVICES or not RATE_RANGE[0] < lengths.mean() < RATE_RANGE[1]:
        return None
    mean = lengths.mean()
    spread = float(lengths.var(ddof=1) / mean**2)
    # Days may differ in pace, so the error is the larger of that by service and that by day.
    by_day = math.sqrt((np.bincount(day, lengths - mean) ** 2).sum()) / lengths.sum()
    error = max(math.sqrt(spread / lengths.size), by_day)
    servers, steady = _servers(day, tickets.arrival[timed], start, end)
    return Service(
        float(1 / mean), float(error), spread, _is_exponential(lengths, spread), servers, steady
    )


def _is_exponential(lengths: Floats, spread: float) -> bool:
    root = math.sqrt(lengths.size)
    expected = -np.expm1(-np.sort(lengths) / lengths.mean())
    distance = np.abs(expected - (np.arange(lengths.size) + 0.5) / lengths.size).max()
    # Lilliefors' 0.5% point is about 1.4/√n, and the spread has standard error 2/√n.
    return bool(distance < max(1.4 / root, 0.03) and abs(spread - 1) < max(7 / root, 0.1))


def _servers(day: Ints, arrival: Floats, start: Floats, end: Floats) -> tuple[int, bool]:
    """Someone who had to wait takes the last free server, so all are busy at that start."""
    lift = day * (2 * (np.abs(end).max() + np.abs(start).max()) + 1)
    begun, ended = np.sort(start + lift), np.sort(end + lift)
    # Just after the start, so that rounding in a sum of durations does not count as overlap.
    probe = start + lift + 1e-3 * np.median(end - start)
    busy = np.searchsorted(begun, probe, side="right") - np.searchsorted(ended, probe, side="right")
    waited = (start > np.maximum(arrival, 0.0) + 0.05 * np.median(end - start)) & (busy > 0)
    if not waited.any():
        return int(np.clip(busy.max(), 1, MAX_SERVERS)), False
    tally = np.bincount(busy[waited])
    return min(int(tally.argmax()), MAX_SERVERS), bool(tally.max() >= 0.9 * tally.sum())


def overtaken_share(tickets: Tickets) -> float:
    """The share of served customers who started after someone who arrived later."""
    served = ~np.isnan(tickets.start)
    day, arrival, start = tickets.day[served], tickets.arrival[served], tickets.start[served]
    order = np.lexsort((start, arrival, day))
    day, start = day[order], start[order]
    return float(((np.diff(start) < 0) & (np.diff(day) == 0)).sum() / max(day.size, 1))
