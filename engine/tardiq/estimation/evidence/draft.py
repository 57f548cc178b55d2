"""A first reading of the table, before any likelihood has been fitted to it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tardiq.estimation.evidence.desk import Desk
from tardiq.estimation.evidence.gather import Evidence
from tardiq.estimation.evidence.grids import (
    Grid,
    grid_of_counts,
    rough_service_rate,
    thinned_columns,
)
from tardiq.game import RATE_RANGE
from tardiq.observations import Counts

# The error to allow a service rate that only the size of the queue's jumps suggests.
_ROUGH_RATE_ERROR = 0.3


class Draft:
    """`table` has no more instants than the methods other than pairs can use."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.table = evidence, evidence.table
        if (table := evidence.table) is not None:
            values = table.counts if isinstance(table, Counts) else table.waits
            columns = thinned_columns(table.times, values)
            if columns.size < table.times.size:
                self.table = table.at_instants(columns)
        self.counts = self.table if isinstance(self.table, Counts) else None

    @cached_property
    def rough_rate(self) -> float | None:
        if self.counts is None:
            return None
        rate = rough_service_rate(self.counts, self.evidence.desk.servers)
        return rate if rate and RATE_RANGE[0] < rate < RATE_RANGE[1] else None

    @cached_property
    def desk(self) -> Desk:
        """The desk, with a guess at the service rate where counts come without one."""
        desk = self.evidence.desk
        if desk.service_rate is not None or self.counts is None:
            return desk
        # With no better sign, one service between readings.
        rate = self.rough_rate or 1 / (desk.servers * float(np.median(np.diff(self.counts.times))))
        return replace(desk, service_rate=min(rate, RATE_RANGE[1]), rate_error=_ROUGH_RATE_ERROR)

    @cached_property
    def grid(self) -> Grid:
        assert self.counts is not None
        return grid_of_counts(self.counts, self.desk)
