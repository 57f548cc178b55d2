"""The quick path for a column that holds nothing but ISO timestamps of one shape."""

import re

import polars as pl

_SHAPE = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?(Z?)")


def read_iso(text: pl.Series) -> tuple[pl.Series, bool] | None:
    """Seconds since 1970 and whether they are UTC, or None if any cell needs a closer look."""
    shape = _SHAPE.fullmatch(text[0] or "") if len(text) else None
    if shape is None:
        return None
    pattern = f"%Y-%m-%d{shape[1]}%H:%M{':%S' if shape[2] else ''}{shape[3]}"
    stamps = text.str.to_datetime(pattern, time_unit="ms", strict=False, cache=False)
    seconds = stamps.to_physical() / 1000
    if seconds.null_count() > text.null_count() or not seconds.is_between(86400, 3.2e10).all():
        return None
    return seconds, bool(shape[3])
