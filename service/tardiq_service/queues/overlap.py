"""Lays new readings over stored ones."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tardiq_service.reading.report import Kind

_INSTANT = ["date", "time"]
# Tickets have no key, and several can arrive at once, so the likeliest partners pair first.
_PARTNERS: dict[Kind, list[list[str]]] = {
    "counts": [_INSTANT],
    "waits": [_INSTANT],
    "tickets": [[*_INSTANT, "start"], [*_INSTANT, "end"], _INSTANT],
}


@dataclass(frozen=True)
class Overlay:
    """`merged` has every new reading, and each stored one that no new reading stands for."""

    merged: pl.DataFrame
    added: int
    replaced: int
    unchanged: int
    interleaved: int = 0
    """Stored readings that stay although they lie among a day's new ones."""


def overlay(stored: pl.DataFrame, new: pl.DataFrame, kind: Kind) -> Overlay:
    if stored.is_empty():
        return Overlay(new, added=new.height, replaced=0, unchanged=0)
    kept, fresh = _unpaired(stored, new, new.columns)
    unchanged = new.height - fresh.height
    for columns in _PARTNERS[kind]:
        kept, fresh = _unpaired(kept, fresh, columns)
    spans = new.group_by("date").agg(first=pl.col("time").min(), last=pl.col("time").max())
    among = kept.join(spans, on="date").filter(pl.col("time").is_between("first", "last", "none"))
    replaced = new.height - unchanged - fresh.height
    return Overlay(pl.concat([kept, new]), fresh.height, replaced, unchanged, among.height)


def _unpaired(
    stored: pl.DataFrame, new: pl.DataFrame, columns: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What is left of each once rows that agree in these columns are paired, one to one."""
    if stored.is_empty() or new.is_empty():
        return stored, new
    both = pl.concat([stored.with_columns(is_new=False), new.with_columns(is_new=True)])
    # Sorting by every column makes the pairing, and so an undo, independent of the rows' order.
    both = both.sort(*columns, "is_new", *(name for name in new.columns if name not in columns))
    differs = pl.any_horizontal(pl.col(columns).ne_missing(pl.col(columns).shift()))
    opens_group = both.select(differs).to_series().to_numpy()
    is_new = both.drop_in_place("is_new").to_numpy()
    group = np.cumsum(opens_group) - 1
    place = np.arange(len(group)) - np.flatnonzero(opens_group)[group]
    stored_size, new_size = (np.bincount(group, side)[group] for side in (~is_new, is_new))
    return both.filter(~is_new & (place >= new_size)), both.filter(
        is_new & (place >= 2 * stored_size)
    )
