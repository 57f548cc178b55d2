"""Readings by working day, with their times counted from that day's opening."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import time

import numpy as np
import polars as pl

from tardiq.arrays import Floats, Ints
from tardiq_service.reading.options import ReadingOptions
from tardiq_service.reading.readings import DAY, Readings
from tardiq_service.reading.refusals import refusal

HOUR = 3600


@dataclass(frozen=True)
class Days:
    """Each array has an entry for each row of the readings."""

    number: Ints
    """Days since 1970 if `dated`, else the label if it is a whole number, else its rank."""
    dated: bool
    since_opening: Callable[[Floats], Floats]
    """Turns a column of times into seconds from opening; elapsed times stay as they are."""
    starts_at: time | None = None


def day_dates(readings: Readings, options: ReadingOptions) -> pl.Series:
    """The date of each reading's working day; null where days have only labels."""
    lenient = {"opens_at": options.opens_at or time(8), "timezone": options.timezone or "UTC"}
    days = split_days(readings, options.model_copy(update=lenient))
    dates = pl.Series("date", days.number).cast(pl.Int32).cast(pl.Date)
    return dates if days.dated else dates.clear(len(dates))


def split_days(readings: Readings, options: ReadingOptions) -> Days:
    frame = readings.frame
    if readings.clock == "elapsed":
        return Days(*_numbered(frame["day"]), since_opening=lambda times: times)
    if options.opens_at is None:
        detail = "The data have clock times, so opens_at is needed: when the desk opens, as 08:00."
        raise refusal("missing_option", detail, "opens_at")
    opening = seconds_of(options.opens_at)
    zone = options.timezone if options.timezone != "UTC" else None
    times = frame["time"].to_numpy()
    wall = _to_wall(times, zone) if zone and readings.clock == "utc" else times
    boundary = _boundary(wall, opening, options)
    starts_at = time(boundary // HOUR, boundary // 60 % 60, boundary % 60)
    # A working day has the date of its opening.
    number = np.floor((wall + ((opening - boundary) % DAY - opening)) / DAY)
    opened = number * DAY + opening
    if frame["day"].count():
        return Days(*_numbered(frame["day"]), lambda times: times - opened, starts_at)
    if zone:
        opened = _to_utc(opened, zone)

    def since_opening(times: Floats) -> Floats:
        return (_to_utc(times, zone) if zone and readings.clock == "local" else times) - opened

    return Days(number.astype(np.int64), True, since_opening, starts_at)


def seconds_of(clock: time) -> int:
    return clock.hour * HOUR + clock.minute * 60 + clock.second


def _numbered(labels: pl.Series) -> tuple[Ints, bool]:
    dates = labels.str.to_date("%Y-%m-%d", strict=False)
    if not dates.null_count():
        return dates.to_physical().cast(pl.Int64).to_numpy(), True
    numbers = labels.cast(pl.Int32, strict=False)
    if numbers.null_count() or numbers.n_unique() != labels.n_unique():
        # Padding puts "day 2" before "day 10".
        padded = labels.fill_null("").str.replace_all(r"(\d+)", "000000000${1}")
        natural = padded.str.replace_all(r"0*(\d{10})", "${1}") + " " + labels.fill_null("")
        numbers = natural.rank("dense")
    return numbers.cast(pl.Int64).to_numpy(), False


def _boundary(wall: Floats, opening: int, options: ReadingOptions) -> int:
    """Seconds after midnight at which a working day begins."""
    if options.day_starts_at is not None:
        return seconds_of(options.day_starts_at)
    usual = 0 if 4 * HOUR <= opening < 14 * HOUR else (opening - 6 * HOUR) % DAY
    # An odd stride can't lock onto the same few instants of each day as easily as an even one.
    sample = wall if len(wall) < 50_000 else wall[np.arange(50_000) * 1_000_003 % len(wall)]
    active = np.bincount(((sample - usual) % DAY // HOUR).astype(int), minlength=24) > 0
    if active.all() or not (active[0] or active[-1]):
        return usual
    hours = np.flatnonzero(active)
    quiet = np.diff(hours, append=hours[0] + 24) - 1
    if quiet.max() < 2:
        return usual
    first = (usual + int(hours[quiet.argmax()] + 1) * HOUR) % DAY
    # The day must begin no later than its opening, even if nobody comes for hours.
    return (first + min(int(quiet.max()) * HOUR // 2, (opening - first) % DAY)) % DAY


def _stamps(seconds: Floats) -> pl.Series:
    whole = pl.Series(np.floor(seconds) * 1000, nan_to_null=True)
    return whole.cast(pl.Int64).cast(pl.Datetime("ms"))


def _ahead(wall: pl.Series, instants: pl.Series) -> pl.Series:
    return (wall.to_physical() - instants.to_physical()) / 1000


def _to_wall(utc: Floats, zone: str) -> Floats:
    instants = _stamps(utc)
    wall = instants.dt.convert_time_zone(_known(zone)).dt.replace_time_zone(None)
    return utc + _ahead(wall, instants).to_numpy()


def _to_utc(wall: Floats, zone: str) -> Floats:
    """An hour that comes twice is its first; one that is skipped keeps the offset before it."""

    def offsets(seconds: Floats) -> pl.Series:
        stamps = _stamps(seconds)
        placed = stamps.dt.replace_time_zone(
            _known(zone), ambiguous="earliest", non_existent="null"
        )
        return _ahead(stamps, placed)

    ahead = offsets(wall)
    if ahead.null_count():
        ahead = ahead.fill_null(offsets(wall - DAY))
    return wall - ahead.to_numpy()


def _known(zone: str) -> str:
    try:
        pl.Series([0]).cast(pl.Datetime("ms")).dt.convert_time_zone(zone)
    except pl.exceptions.PolarsError:
        detail = f"The rules of {zone} are not known here. Name a city that keeps the same time."
        raise refusal("unknown_timezone", detail, "timezone") from None
    return zone
