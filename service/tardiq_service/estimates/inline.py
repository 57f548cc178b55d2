"""Observations from the data in a JSON request."""

import numpy as np

import tardiq
from tardiq_service.engine_bridge import engine_problems
from tardiq_service.estimates.moments import DeskClock
from tardiq_service.estimates.schemas import EstimateRequest, Table, Ticket
from tardiq_service.limits import Limits
from tardiq_service.problems import Problem
from tardiq_service.reading.options import WEEKDAYS, ReadingOptions
from tardiq_service.reading.report import DroppedRows, InputReport, Kind

_KINDS: tuple[Kind, ...] = ("counts", "waits", "tickets")
_FOR_JSON_TOO = ("opens_at", "time_unit", "day_starts_at", "weekdays", "exclude_dates")
_FOR_FILES_ONLY = [name for name in ReadingOptions.model_fields if name not in _FOR_JSON_TOO]


@engine_problems()
def inline_observations(
    request: EstimateRequest, limits: Limits
) -> tuple[tardiq.Observations, InputReport]:
    """The request's data on the days that it asks for, and the account of them."""
    for name in _FOR_FILES_ONLY:
        if getattr(request, name) not in (None, []):
            raise _invalid(name, f"{name} applies to files, and this request has its data as JSON.")
    kinds = [kind for kind in _KINDS if getattr(request, kind) is not None]
    if len(kinds) != 1:
        detail = "Give one kind of data: times with counts, times with waits, tickets, or a file."
        raise _invalid(kinds[-1] if kinds else "counts", detail)
    kind = kinds[0]
    if request.tickets is not None:
        given: tardiq.Observations = _tickets(request, request.tickets, limits)
    else:
        given = _readings(request, kind, getattr(request, kind), limits)
    observations = _on_chosen_days(given, request)
    return observations, _report(request, kind, given, observations)


def _readings(
    request: EstimateRequest, kind: Kind, table: Table, limits: Limits
) -> tardiq.Counts | tardiq.Waits:
    if not request.times:
        raise _invalid("times", f"{kind} need times: the instant of each value in a row.")
    if not table:
        raise Problem.at(kind, "insufficient_data", f"{kind} is empty. Give a row for each day.")
    if request.days not in (None, len(table)):
        raise _invalid("days", f"days is {request.days}, but {kind} has {len(table)} rows.")
    limits.require_grid(len(table), len(request.times), kind)
    for day, row in enumerate(table):
        if len(row) != len(request.times):
            raise _invalid(
                f"{kind}[{day}]",
                f"The rows are ragged: {kind}[{day}] has {len(row)} values for "
                f"{len(request.times)} times. A row is a day, with null for a missing reading.",
            )
    clock = DeskClock(request.opens_at, request.time_unit, request.day_starts_at)
    times = [clock.elapsed(moment, "times") for moment in request.times]
    values = np.array(table, dtype=np.float64)
    if kind == "waits":
        return tardiq.Waits(times, values, dates=request.dates)
    return tardiq.Counts(times, values, kind=request.count_kind or "in_system", dates=request.dates)


def _tickets(request: EstimateRequest, tickets: list[Ticket], limits: Limits) -> tardiq.Tickets:
    if request.times is not None:
        raise _invalid("times", "Tickets carry their own times, so leave times out.")
    limits.require("max_rows", len(tickets), "tickets", "tickets")
    day, arrival, start, end = (
        np.array([ticket.get(name) for ticket in tickets], dtype=np.float64)
        for name in ("day", "arrival", "start", "end")
    )
    days = request.days or len(request.dates or ())
    if not days:
        # Nothing says that a skipped number was a working day, so only those seen are days.
        labels, order = np.unique(day, return_inverse=True)
        day, days = order.astype(np.float64), labels.size
    elif day.max(initial=0) >= days:
        raise _invalid(
            f"tickets[{day.argmax()}].day",
            f"With {days} days, day runs from 0 to {days - 1}, but a ticket has {day.max():.0f}.",
        )
    limits.require("max_days", days, "days", "days")
    return tardiq.Tickets(day, arrival, start, end, days=days, dates=request.dates)


def _on_chosen_days(given: tardiq.Observations, options: ReadingOptions) -> tardiq.Observations:
    if not (options.weekdays or options.exclude_dates):
        return given
    if given.dates is None:
        raise _invalid("dates", "weekdays and exclude_dates need dates: one for each day.")
    weekdays, excluded = options.weekdays or WEEKDAYS, set(options.exclude_dates)
    keep = [WEEKDAYS[date.weekday()] in weekdays and date not in excluded for date in given.dates]
    return given.on_days(np.array(keep, dtype=np.bool_))


def _report(
    request: EstimateRequest, kind: Kind, given: tardiq.Observations, used: tardiq.Observations
) -> InputReport:
    read, kept = (
        data.day.size if isinstance(data, tardiq.Tickets) else data.days for data in (given, used)
    )
    message = "Their days are left out by weekdays or exclude_dates."
    return InputReport(
        kind=kind,
        clock="elapsed",
        format="json",
        layout="row_per_ticket" if kind == "tickets" else "row_per_day",
        rows_read=read,
        rows_used=kept,
        dropped=[DroppedRows(code="excluded_day", message=message, count=read - kept)]
        if read > kept
        else [],
        gave_up=int(np.isnan(used.start).sum()) if isinstance(used, tardiq.Tickets) else 0,
        count_kind=used.kind if isinstance(used, tardiq.Counts) else None,
        time_unit=request.time_unit or (None if request.opens_at is None else "minutes"),
        days=used.days,
        first_date=used.dates[0] if used.dates else None,
        last_date=used.dates[-1] if used.dates else None,
    )


def _invalid(field: str, detail: str) -> Problem:
    return Problem.at(field, "invalid_request", detail)
