"""From observations and options to the answer of an estimate."""

from datetime import time
from typing import Any

import tardiq
from tardiq_service import __version__
from tardiq_service.engine_bridge import engine_problems, plain
from tardiq_service.estimates.moments import DeskClock
from tardiq_service.estimates.schemas import ClockTimes, Estimate, EstimateOptions
from tardiq_service.problems import Problem
from tardiq_service.reading.report import InputReport


@engine_problems()
def engine_options(
    options: EstimateOptions, report: InputReport | None = None
) -> tardiq.EstimateOptions:
    """The options in the engine's terms. Raises `Problem` where they contradict each other."""
    clock = _clock(options, report)
    window = None
    if options.window is not None:
        start, end = options.window
        window = (clock.elapsed(start, "window"), clock.elapsed(end, "window", ends=True))
    return tardiq.EstimateOptions(
        service_rate=options.service_rate,
        service_rate_std_error=options.service_rate_std_error,
        servers=options.servers,
        early_birds=options.early_birds,
        closing_time=_after_opening(options.closing_time, "closing_time", clock),
        method=options.method,
        include_opening=options.include_opening,
        confidence=options.confidence,
        window=window,
        cost_model=options.cost_model,
        preferred_time=_after_opening(options.preferred_time, "preferred_time", clock),
        time_unit=clock.unit,
        opens_at=options.opens_at,
    )


@engine_problems()
def answer_estimate(
    observations: tardiq.Observations, options: EstimateOptions, report: InputReport
) -> Estimate:
    """Estimate, and lay the result out for the API. Raises `Problem` for unusable data."""
    result = tardiq.estimate_from(observations, engine_options(options, report))
    clock = _clock(options, report)
    fields = plain(result)
    fitted = fields.pop("model")
    if fitted is not None:
        fitted["model"] = fitted.pop("game")
    fields["warnings"] += [warning.model_dump() for warning in report.warnings]
    if clock.opens_at is not None:
        fields["profile"]["clock_time"] = [clock.show(at) for at in fields["profile"]["time"]]
    return Estimate(
        **fields,
        days_needed=tardiq.days_for_margin(result, options.margin) if options.margin else None,
        time_unit=clock.unit,
        clock=None if clock.opens_at is None else _clock_times(fields, clock),
        fitted_model=fitted,
        input=report,
        version=__version__,
    )


def _after_opening(moment: float | time | None, field: str, clock: DeskClock) -> float | None:
    if moment is None:
        return None
    elapsed = clock.elapsed(moment, field, ends=field == "closing_time")
    if elapsed < 0:
        detail = f"{field} is before opening. For a day that runs past it, set day_starts_at."
        raise Problem.at(field, "invalid_input", detail)
    if clock.is_past_the_day(elapsed):
        detail = (
            f"{field} is {elapsed:g} {clock.unit} after opening, which is past the end of the day. "
            "Write a clock time as 12:00. For a day that long, set day_starts_at."
        )
        raise Problem.at(field, "invalid_input", detail)
    return elapsed


def _clock(options: EstimateOptions, report: InputReport | None) -> DeskClock:
    unit = options.time_unit or (None if options.opens_at is None else "minutes")
    if report is None:
        return DeskClock(options.opens_at, unit, options.day_starts_at)
    day_starts_at = report.day_starts_at or options.day_starts_at
    return DeskClock(options.opens_at, report.time_unit or unit, day_starts_at)


def _clock_times(fields: dict[str, Any], clock: DeskClock) -> ClockTimes:
    def show(elapsed: float | None) -> str | None:
        return None if elapsed is None else clock.show(elapsed)

    support, preferred = fields["support"], fields["preferred_time"]
    return ClockTimes.model_validate(
        {
            "opens_at": show(0),
            "support": support and map(show, support),
            "preferred_time": preferred and show(preferred["value"]),
            "preferred_time_interval": preferred and map(show, preferred["interval"]),
        }
    )
