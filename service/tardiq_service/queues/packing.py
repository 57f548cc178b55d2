"""The stored form of readings, which later releases must go on reading.

A date's readings are one string of bytes: for each reading, its kind's `COLUMNS` as little-endian
64-bit floats, with NaN for a missing value. The date is that of the reading's own clock.
"""

from collections.abc import Iterable
from datetime import date

import numpy as np
import polars as pl

from tardiq_service.problems import Problem
from tardiq_service.reading.readings import DAY, Readings
from tardiq_service.reading.report import Clock, Kind

COLUMNS: dict[Kind, tuple[str, ...]] = {
    "counts": ("time", "value", "servers", "busy"),
    "waits": ("time", "value"),
    "tickets": ("time", "start", "end"),
}
_FLOAT = np.dtype("<f8")


def dated(readings: Readings) -> pl.DataFrame:
    """The readings as a frame of `date` and the kind's columns, which is how they are handled."""
    if readings.clock == "elapsed":
        day = pl.col("day").str.to_date("%Y-%m-%d", strict=False)
    else:
        # On these clocks, `day` holds a label only where the file gave no date.
        number = (pl.col("time") // DAY).cast(pl.Int32, strict=False)
        day = pl.when(pl.col("day").is_null()).then(number.cast(pl.Date))
    frame = readings.frame.select(day.alias("date"), *COLUMNS[readings.kind])
    if not frame["date"].is_between(date(2, 1, 1), date(9998, 12, 31)).fill_null(False).all():
        detail = (
            "A queue needs the date of each day, such as 2026-03-02, to tell new days from "
            "corrected ones. Give dates with JSON, or a column of dates in a file."
        )
        raise Problem.at("dates", "dates_needed", detail)
    return frame


def undated(frame: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    """The frame from which `Readings` are made."""
    return frame.with_columns(day=pl.col("date").cast(pl.String)) if clock == "elapsed" else frame


def pack(frame: pl.DataFrame, kind: Kind) -> dict[date, bytes]:
    """The same readings always give the same bytes, whatever their order."""
    ordered = frame.sort("date", *COLUMNS[kind])
    # Adding zero turns -0.0 into 0.0.
    values = ordered.select(COLUMNS[kind]).to_numpy(order="c").astype(_FLOAT) + 0.0
    values[np.isnan(values)] = np.nan
    days = ordered.group_by("date", maintain_order=True).len()
    ends = days["len"].cum_sum()
    return {
        day: values[end - size : end].tobytes()
        for day, size, end in zip(days["date"], days["len"], ends, strict=True)
    }


def unpack(days: Iterable[tuple[date, bytes]], kind: Kind) -> pl.DataFrame:
    packed = dict(days)
    names = COLUMNS[kind]
    values = np.frombuffer(b"".join(packed.values()), _FLOAT).reshape(-1, len(names))
    sizes = [len(day) // (len(names) * _FLOAT.itemsize) for day in packed.values()]
    dates = np.array(list(packed), dtype="datetime64[D]").repeat(sizes)
    return pl.DataFrame(
        {"date": dates, **dict(zip(names, values.T, strict=True))}, nan_to_null=True
    )
