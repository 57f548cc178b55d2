"""Try the likelihood on a table of counts, within a budget, and check what it assumes."""

from dataclasses import dataclass

import numpy as np

from tardiq.estimation.evidence.desk import Desk
from tardiq.estimation.fit import Fit
from tardiq.estimation.likelihood.checks import check_chain, check_service_rate
from tardiq.estimation.likelihood.fitting import Maximum, maximise
from tardiq.estimation.likelihood.interval import profile_fit, wald_fit
from tardiq.estimation.likelihood.model import CountModel, too_slow
from tardiq.estimation.likelihood.start import starting_points
from tardiq.estimation.moments.equation import Equation
from tardiq.estimation.options import EstimateOptions
from tardiq.estimation.results import Check
from tardiq.estimation.wording import Wording
from tardiq.observations import Counts

# Arithmetic for a whole fit: a second or two, and five times that if it was asked for by name.
_BUDGET = 8e9
_USUAL_EVALUATIONS = 150
_LONGEST_QUEUE = 10_000


@dataclass(frozen=True, eq=False)
class ChainFit:
    fit: Fit
    maximum: Maximum
    checks: list[Check]

    @property
    def holds(self) -> bool:
        return _hold(self.checks)


def fit_chain(
    counts: Counts, desk: Desk, rate: float, equation: Equation | None, options: EstimateOptions
) -> ChainFit:
    """`rate` and, for a preferred time, `equation` are where the climb starts."""
    by_name = options.method == "likelihood"
    budget = _BUDGET * (5 if by_name else 1)
    if np.nanmax(counts.counts) > _LONGEST_QUEUE:
        raise too_slow()
    model = CountModel.of(counts, desk)
    if model.work(rate) * _USUAL_EVALUATIONS > budget:
        raise too_slow()
    model.limit(budget, rate)
    fixed = {"preferred_time"} if options.preferred_time is not None else set()
    if desk.service_rate is not None and desk.rate_error == 0:
        fixed.add("service_rate")
    maximum = maximise(model, starting_points(counts, desk.servers, rate, equation), fixed)
    says = Wording(options.time_unit, options.opens_at)
    checks = check_chain(maximum, says)
    # Profiling is most of the work, and wasted on a likelihood that is not going to be used.
    if by_name or _hold(checks):
        fit, better = profile_fit(maximum, options.confidence)
        if better is not maximum:
            maximum, checks = better, check_chain(better, says)
    else:
        fit = wald_fit(maximum, options.confidence)
    if desk.service_rate is not None:
        checks.append(check_service_rate(maximum, says))
    return ChainFit(fit, maximum, checks)


def _hold(checks: list[Check]) -> bool:
    return all(check.status != "failed" for check in checks)
