"""Every method and every check for one cost model, each computed when first asked for."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from tardiq.errors import InsufficientData, TardiqError, Unsupported
from tardiq.estimation.evidence.desk import Desk
from tardiq.estimation.evidence.gather import Evidence
from tardiq.estimation.evidence.grids import (
    Grid,
    grid_of_counts,
    grid_of_waits,
    rough_service_rate,
    thinned_columns,
)
from tardiq.estimation.evidence.readings import Readings
from tardiq.estimation.fit import Fit
from tardiq.estimation.grading import FAILING_P, grade, skipped
from tardiq.estimation.likelihood.attempt import ChainFit, fit_chain
from tardiq.estimation.moments.checks import check_equal_cost, check_ratios
from tardiq.estimation.moments.equation import Equation, fit_equation
from tardiq.estimation.moments.gls import fit_gls
from tardiq.estimation.moments.pairs import fit_pairs
from tardiq.estimation.moments.shape import check_day
from tardiq.estimation.options import EstimateOptions
from tardiq.estimation.results import Check
from tardiq.estimation.wording import Wording
from tardiq.game import RATE_RANGE
from tardiq.observations import Counts, Waits

METHODS = ("likelihood", "gls", "regression", "pairs")
# The error to allow a service rate that only the size of the queue's jumps suggests.
_ROUGH_RATE_ERROR = 0.3


def _wrong_shape() -> Unsupported:
    return Unsupported("The likelihood was not tried, since the day has the wrong shape for it.")


def _second_opinion(check: Check) -> Check:
    """Where the likelihood's exact checks pass, a narrow failure is likely due to skewed waits."""
    narrow = check.status == "failed" and (check.p_value or 0.0) > FAILING_P / 100
    return replace(check, status="doubtful") if narrow else check


class Analysis:
    def __init__(self, evidence: Evidence, cost_model: str, options: EstimateOptions) -> None:
        self.evidence, self.cost_model, self.options = evidence, cost_model, options
        self.says = Wording(options.time_unit, options.opens_at)
        self._fits: dict[str, Fit | TardiqError] = {}

    def attempt(self, method: str) -> Fit | TardiqError:
        """A method's fit, or the error that says why it has none."""
        if method not in self._fits:
            fitter: Callable[[], Fit] = getattr(self, f"_fit_{method}")
            try:
                self._fits[method] = fitter()
            except TardiqError as error:
                self._fits[method] = error
        return self._fits[method]

    @cached_property
    def thinned(self) -> Counts | Waits | None:
        """The table at no more instants than the methods other than pairs can use."""
        table = self.evidence.table
        if table is None:
            return None
        values = table.counts if isinstance(table, Counts) else table.waits
        columns = thinned_columns(table.times, values)
        return table if columns.size == table.times.size else table.at_instants(columns)

    @cached_property
    def chain(self) -> ChainFit | TardiqError:
        """The likelihood's fit and checks. It is not tried where it is known not to hold."""
        try:
            return self._fit_chain()
        except TardiqError as error:
            return error

    def _fit_chain(self) -> ChainFit:
        counts, evidence, options = self.thinned, self.evidence, self.options
        if self.cost_model not in ("tardiness", "preferred_time"):
            raise Unsupported(f"The likelihood does not cover {self.cost_model}.", "method")
        if not isinstance(counts, Counts):
            raise Unsupported("The likelihood needs counts, or tickets with an end.", "method")
        draft = evidence.tickets or self._draft_grid.readings
        if options.method != "likelihood":
            if evidence.objection:
                raise Unsupported(f"The likelihood does not hold: {evidence.objection}.", "method")
            if self._has_wrong_shape(draft):
                raise _wrong_shape()
        equation = None
        if self.cost_model == "preferred_time":
            equation = fit_equation(draft, self.cost_model, options.preferred_time)
            line = check_equal_cost(equation, self.says)[0]
            if (
                line.status == "failed"
                and (line.effect or 0.0) > 0.1
                and options.method != "likelihood"
            ):
                raise _wrong_shape()
        return fit_chain(
            counts, evidence.desk, self._draft_desk.service_rate or 1.0, equation, options
        )

    def _has_wrong_shape(self, readings: Readings) -> bool:
        """Whether checks that need no service rate already settle the matter."""
        return any(
            check.status == "failed"
            or (
                check.name == "hump"
                and check.status != "passed"
                and self.options.cost_model == "auto"
                and self.options.preferred_time is None
            )
            for check in check_day(readings, self.cost_model, self.says, None)
        )

    @property
    def trusted_chain(self) -> ChainFit | None:
        chain = self.chain
        return (
            chain
            if isinstance(chain, ChainFit) and chain.holds and not self.evidence.objection
            else None
        )

    @cached_property
    def _rough_rate(self) -> float | None:
        counts = self.thinned
        rate = (
            rough_service_rate(counts, self.evidence.desk.servers)
            if isinstance(counts, Counts)
            else None
        )
        return rate if rate and RATE_RANGE[0] < rate < RATE_RANGE[1] else None

    @cached_property
    def _draft_desk(self) -> Desk:
        """The desk, with a guess at the service rate where counts come without one."""
        desk, counts = self.evidence.desk, self.thinned
        if desk.service_rate is not None or not isinstance(counts, Counts):
            return desk
        # With no better sign, one service between readings.
        rate = self._rough_rate or 1 / (desk.servers * float(np.median(np.diff(counts.times))))
        return replace(desk, service_rate=min(rate, RATE_RANGE[1]), rate_error=_ROUGH_RATE_ERROR)

    @cached_property
    def _draft_grid(self) -> Grid:
        assert isinstance(self.thinned, Counts)
        return grid_of_counts(self.thinned, self._draft_desk)

    @cached_property
    def desk(self) -> Desk:
        """The desk, with the likelihood's service rate where none was given."""
        chain = self.trusted_chain if self.evidence.desk.service_rate is None else None
        if chain is None or (rate := chain.fit.quantity("service_rate")) is None:
            return self._draft_desk
        error = (rate.std_error or 0.0) / rate.value
        return replace(self.evidence.desk, service_rate=rate.value, rate_error=error)

    @property
    def rate_is_a_guess(self) -> bool:
        return self.desk is self._draft_desk and self.desk is not self.evidence.desk

    def _grid_of(self, table: Counts | Waits | None) -> Grid:
        if table is None:
            raise InsufficientData("Tickets give counts only if they have an end.", "method")
        if isinstance(table, Waits):
            return grid_of_waits(table, self.desk)
        busy = None
        if table.kind == "waiting" and (chain := self.trusted_chain):
            busy = chain.maximum.model.busy_chances(chain.maximum.spot.point, table.times)
        if busy is None and table is self.thinned and self.desk is self._draft_desk:
            return self._draft_grid
        return grid_of_counts(table, self.desk, busy)

    @cached_property
    def grid(self) -> Grid:
        return self._grid_of(self.thinned)

    @cached_property
    def full_grid(self) -> Grid:
        return (
            self.grid if self.thinned is self.evidence.table else self._grid_of(self.evidence.table)
        )

    @property
    def readings(self) -> Readings:
        return self.evidence.tickets or self.grid.readings

    @cached_property
    def equation(self) -> Equation | None:
        """The equal-cost equation, where the data are enough to fit it."""
        self.attempt("regression")
        return self._equation

    _equation: Equation | None = None

    def _fit_regression(self) -> Fit:
        self._equation = fit_equation(self.readings, self.cost_model, self.options.preferred_time)
        return self._equation.fit("regression", self.desk.rate_error, self.options.confidence)

    def _fit_likelihood(self) -> Fit:
        if isinstance(self.chain, TardiqError):
            raise self.chain
        return self.chain.fit

    def _fit_gls(self) -> Fit:
        self._require_line("gls")
        return fit_gls(self.grid, self.desk, self.options.include_opening, self.options.confidence)

    def _fit_pairs(self) -> Fit:
        self._require_line("pairs")
        options = self.options
        return fit_pairs(
            self.full_grid, options.include_opening, self.desk.rate_error, options.confidence
        )

    def _require_line(self, method: str) -> None:
        if self.cost_model != "tardiness":
            raise Unsupported(f"The {method} method fits cost_model=tardiness only.", "method")
        if (
            self.options.method == method
            and self.evidence.desk.service_rate is None
            and isinstance(self.thinned, Counts)
        ):
            raise InsufficientData(
                f"The {method} method needs service_rate to turn counts into waits. Give it, or "
                "use method=auto, which fits it.",
                "service_rate",
            )

    @cached_property
    def shape_checks(self) -> list[Check]:
        """Checks of equal cost itself: if one fails, the cost model does not fit."""
        readings, says = self.readings, self.says
        unit = self.grid.usual_step if self.rate_is_a_guess else None
        checks = self.evidence.checks + check_day(readings, self.cost_model, says, unit)
        fit = self.attempt("regression")
        if self.equation is None or isinstance(fit, TardiqError):
            return [*checks, skipped("line", str(fit))]
        equal_cost, chain = check_equal_cost(self.equation, says), self.trusted_chain
        if chain is None:
            return [*checks, *equal_cost, check_ratios(fit)]
        if chain.fit.bounded_below_only:
            # What looks like a rush is a few strays.
            return [*checks, skipped("line", "Too few come after opening to draw a line.")]
        return [*checks, *map(_second_opinion, equal_cost), check_ratios(chain.fit)]

    @cached_property
    def chain_checks(self) -> list[Check]:
        """Checks of what the likelihood assumes besides: if one fails, a simpler method serves."""
        chain = self.chain
        if isinstance(chain, ChainFit):
            return [*chain.checks, *self._check_agreement(chain.fit)]
        given = self.evidence.desk.service_rate
        if self.evidence.tickets or given is None or not isinstance(self.thinned, Counts):
            return []
        return [self._check_rate_roughly(given)]

    def _check_agreement(self, likelihood: Fit) -> list[Check]:
        """Hausman's idea: a sharp estimate must lie within the error of one that assumes less."""
        simple = self.attempt("regression")
        if isinstance(simple, TardiqError) or likelihood.bounded_below_only:
            return []
        gap = likelihood.theta - simple.theta
        error = math.hypot(simple.std_error, likelihood.std_error)
        return [
            grade(
                "agreement",
                2 * special.stdtr(self.evidence.days - 1, -abs(gap) / error),
                gap / likelihood.theta,
                0.05,
                "The likelihood agrees with the mean waits.",
                f"The likelihood gives θ = {likelihood.theta:.3f} and the mean waits give "
                f"{simple.theta:.3f}, further apart than chance explains.",
            )
        ]

    def _check_rate_roughly(self, given: float) -> Check:
        rough = self._rough_rate
        if rough is not None and 0.4 < rough / given < 2.5:
            return Check(
                "service_rate", "passed", "The counts roughly agree with the service rate."
            )
        seen = f"suggest about {self.says.rate(rough)}" if rough else "don't bear it out"
        message = (
            f"service_rate is {self.says.rate(given)}, but the jumps of the counts {seen}. Check "
            "it, its unit and servers: θ is off by the same factor."
        )
        return Check("service_rate", "failed", message, effect=rough / given - 1 if rough else 1.0)
