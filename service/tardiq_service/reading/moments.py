"""A column of timestamps, dates, clock times or numeric times, told apart by what it holds."""

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from tardiq_service.reading import names
from tardiq_service.reading.cells import Cells, tidy
from tardiq_service.reading.context import Context
from tardiq_service.reading.dates import read_dates
from tardiq_service.reading.iso import read_iso
from tardiq_service.reading.numbers import read_numbers
from tardiq_service.reading.readings import DAY

Form = Literal["timestamp", "date", "clock", "number"]

_STAMP = (
    r"^(?:(?<date>.*?)[\s,t_]+)??(?<hour>\d\d?):(?<minute>[0-5]\d)"
    r"(?::(?<second>[0-5]\d(?:[.,]\d+)?))?\s*(?:(?<half>[ap])\.? ?m\b\.?)?\s*(?<zone>[a-z]{1,5})?"
    r"\s*(?:(?<sign>[-+])(?<zone_hour>[01]?\d):?(?<zone_minute>[0-5]\d)?)?(?:\s*[(\[].*|\s[a-z]+)?$"
)
_RESPELLINGS = {
    r"^(\d{8})[t_ ]?(\d\d)(\d\d)(\d\d)?(\D|$)": "${1} ${2}:${3}:${4}${5}",  # 20250106T080000
    r"(\d\d[ ,t]+\d\d?)\.(\d\d)(?:\.(\d\d))?( ?[ap]m)?$": "${1}:${2}:${3}${4}",  # 6.1.2025 8.30
    r"^(\d\d?)\.(\d\d) ?([ap]m|uhr|h)$": "${1}:${2} ${3}",
    r"(^|\s)(\d\d?) ?h ?(\d\d)$": "${1}${2}:${3}",  # 8h30
    r"(^|\s)(\d\d?) ?([ap]\.?m\.?|uhr)$": "${1}${2}:00 ${3}",  # 8 AM
    r"^(.+) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$": "${1} ${3} ${2}",  # Mon Jan 6 08:00:00 2025
    r"(:\d\d):(\D|$)": "${1}${2}",  # the colon left above where there are no seconds
}
_SERIAL_OF_1970 = 25_569
_EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_LAST_SECOND = 3.2e10
_NO_DATE = r"^(0000-00-00|0001-01-01|1753-01-01|1899-12-3[01]|1900-01-0[01]|9999-12-31)|^0+$"


@dataclass(frozen=True)
class Moments:
    """`values` are seconds as written (since 1970, or since midnight), or plain numbers.

    They are null where a cell is missing or unreadable.
    """

    form: Form
    values: pl.Series
    offsets: pl.Series | float | None = None
    """Seconds ahead of UTC, where the column says."""


def read_moments(cells: Cells, context: Context, *, dated: bool, dates: bool = False) -> Moments:
    """`dated`: another column gives the day. `dates`: this one should."""
    moments = _read(cells, context, dated, dates)
    if moments.offsets is None and names.parse(cells.name).utc:
        return replace(moments, offsets=0.0)
    return moments


def unreadable(cells: Cells, moments: Moments) -> pl.Series:
    """Cells that are neither a time nor a way of saying that there is none."""
    unread = moments.values.is_null()
    if not unread.any():
        return unread
    return unread & ~tidy(cells.text).str.contains(_NO_DATE).fill_null(True)


def _read(cells: Cells, context: Context, dated: bool, dates: bool) -> Moments:
    if quick := read_iso(cells.text):
        context.report.date_format = context.report.date_format or "year-month-day"
        return Moments("timestamp", quick[0], 0.0 if quick[1] else None)
    text = tidy(cells.text)
    sample = text.drop_nulls().gather_every(max(1, text.count() // 500))
    figures = sample.filter(sample.str.contains(r"\d"))
    numeric = figures.str.contains(r"^[-+]?(\d+|\d{1,3}([, ]\d{3})+)?([.,]\d+)?(e[-+]?\d+)?$")
    if 2 * numeric.sum() > len(figures):
        moments = _from_numbers(cells, text, figures.filter(numeric), context, dated, dates)
        if moments is not None:
            return moments
    return _from_text(text, cells.name, context)


def _from_numbers(
    cells: Cells, text: pl.Series, sample: pl.Series, context: Context, dated: bool, dates: bool
) -> Moments | None:
    """None for digits that spell a date, as 990201 and 20250106080000 do."""
    sample = sample.filter(~sample.str.contains("^0$"))
    compact = r"^(\d{6}|\d{8})$" if dates else r"^(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})$"
    if len(sample) and 2 * sample.str.contains(compact).sum() > len(sample):
        return None
    values = read_numbers(cells, context)
    positive = values.filter(values > 0)
    middle = float(positive.to_numpy()[len(positive) // 2]) if len(positive) else 0.0
    for unit, per_second in _EPOCH_UNITS.items():
        if 1e8 < middle / per_second < 1e10:
            context.report.date_format = context.report.date_format or f"epoch {unit}"
            return Moments("timestamp", _dated((values / per_second).round(3)), 0.0)
    if (dates or not dated) and len(positive) and positive.is_between(30_000, 80_000).mean() == 1:
        context.report.date_format = context.report.date_format or "spreadsheet serial"
        seconds = _dated(((values - _SERIAL_OF_1970) * DAY).round())
        return Moments("timestamp" if (seconds % DAY > 0).any() else "date", seconds)
    if not dates and len(sample) and (clock := _numeric_clock(text, values, sample)) is not None:
        return Moments("clock", clock)
    return Moments("number", values)


def _dated(seconds: pl.Series) -> pl.Series:
    return seconds.set(~seconds.is_between(DAY, _LAST_SECOND).fill_null(True), None)


def _numeric_clock(text: pl.Series, values: pl.Series, sample: pl.Series) -> pl.Series | None:
    """Clock times that look like numbers: 0830, 8.30, and a spreadsheet's 0.354166667."""
    padded = sample.str.starts_with("0").any() and sample.str.contains(r"^\d{4}(\d\d)?$").all()
    dotted = sample.str.contains(r"^\d\d?\.[0-5]\d$").all() and not (values < 4).any()
    if padded or dotted:
        parts = text.str.extract_groups(r"^([01]?\d|2[0-4])\.?([0-5]\d)([0-5]\d)?$").struct.unnest()
        hour, minute, second = (part.cast(pl.Float64) for part in parts)
        return hour * 3600 + minute * 60 + second.fill_null(0)
    seconds = values * DAY
    fractions = values.is_between(0.1, 1).all() and sample.str.contains(r"[.,]\d{5}").any()
    return (
        seconds.round() if fractions and ((seconds - seconds.round()).abs() < 0.1).all() else None
    )


def _from_text(text: pl.Series, column: str, context: Context) -> Moments:
    distinct = text.drop_nulls().unique(maintain_order=True)
    parts = _take_apart(distinct)
    spelled = parts["date"].drop_nulls().unique(maintain_order=True)
    context.require_at_most(len(spelled) // 2, "max_days", "different dates")
    days = pl.Series(read_dates(spelled.to_list(), column, context), dtype=pl.Float64)
    overnight = pl.col("date").str.extract(r"^(\d\d?) days?$").cast(pl.Float64, strict=False) * DAY
    parts = parts.with_columns(
        midnight=pl.col("date").replace_strict(spelled, days * DAY, default=None)
        if len(spelled)
        else pl.lit(None, pl.Float64)
    )
    midnight, clock = pl.col("midnight"), pl.col("clock")
    readings: dict[Form, pl.Expr] = {
        "timestamp": midnight + clock,
        "date": pl.when(clock.is_null()).then(midnight),
        "clock": pl.when(pl.col("date").is_null()).then(clock).otherwise(overnight + clock),
    }
    found = parts.select(**{str(form): values for form, values in readings.items()})
    form = max(readings, key=lambda form: found[form].count())
    values = found[form]
    if form == "timestamp":
        # Spreadsheets show a midnight as its date alone.
        values = values.fill_null(found["date"])
        values = values.set((values.abs() < DAY / 2).fill_null(False), None)
    offsets = parts["offset"] if 2 * parts["offset"].count() > values.count() else None
    if offsets is not None or parts["offset"].count():
        values = values.set(parts["offset"].is_null() == (offsets is not None), None)
    values = values.set(distinct.str.contains(_NO_DATE), None)

    def spread(by_text: pl.Series) -> pl.Series:
        if distinct.is_empty():
            return text.cast(pl.Float64)
        return text.replace_strict(distinct, by_text, default=None, return_dtype=pl.Float64)

    return Moments(form, spread(values), None if offsets is None else spread(offsets))


def _take_apart(text: pl.Series) -> pl.DataFrame:
    """For each text, its `date` as written, and its `clock` time and `offset` in seconds."""
    parts = text.str.extract_groups(_STAMP).struct.unnest()
    if parts["hour"].null_count():
        for pattern, spelling in _RESPELLINGS.items():
            text = text.str.replace(pattern, spelling)
        parts = text.str.extract_groups(_STAMP).struct.unnest()

    def number(name: str) -> pl.Expr:
        return pl.col(name).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)

    half, hour = pl.col("half"), number("hour")
    hour = (
        pl.when(half.is_null() & (hour < 48))
        .then(hour)
        .when((hour <= 12) | ((half == "p") & (hour < 24)))
        .then(hour % 12 + 12 * (half == "p"))
    )
    clock = hour * 3600 + number("minute") * 60 + number("second").fill_null(0).round(3)
    ahead = number("zone_hour") * 3600 + number("zone_minute").fill_null(0) * 60
    return parts.with_columns(text=text).select(
        date=pl.when(clock.is_null()).then("text").otherwise("date"),
        clock=clock,
        offset=pl.when(pl.col("sign").is_not_null())
        .then(pl.when(pl.col("sign") == "-").then(-ahead).otherwise(ahead))
        .when(pl.col("zone").is_in(["z", "utc", "gmt"]))
        .then(0.0),
    )
