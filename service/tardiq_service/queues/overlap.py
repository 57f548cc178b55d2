"""Lays new readings over stored ones."""

from dataclasses import dataclass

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
    # Sorting makes the pairing, and so an undo's result, independent of the order of rows.
    kept, fresh = _unpaired(stored.sort(pl.all()), new.sort(pl.all()), new.columns)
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
    turn = pl.int_range(pl.len()).over(columns).alias("turn")
    left, right = stored.with_columns(turn), new.with_columns(turn)

    def without(rows: pl.DataFrame, partners: pl.DataFrame) -> pl.DataFrame:
        on = [*columns, "turn"]
        return rows.join(partners, on, "anti", nulls_equal=True, maintain_order="left").drop("turn")

    return without(left, right), without(right, left)
