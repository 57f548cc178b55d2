"""Refusals of a file, and the wording of names and cells in them."""

from collections.abc import Iterable

import polars as pl

from tardiq_service.problems import Fault, Problem
from tardiq_service.reading.report import LISTED


def refusal(code: str, detail: str, option: str = "file", row: int | None = None) -> Problem:
    """A 422 that points to the option which would mend it, or else to the file."""
    return Problem(422, code, detail, [Fault(message=detail, field=option, row=row)])


def bad_cells(code: str, cells: pl.DataFrame, fault: str, advice: str = "") -> Problem:
    """A 422 for some cells, given as a frame of `row`, `column` and `text`."""
    faults = [
        Fault(message=f"{quoted(text or '')} {fault}.", field="file", row=row, column=column)
        for row, column, text in cells.select("row", "column", "text").head(LISTED).rows()
    ]
    first = faults[0]
    detail = f"Row {first.row}, column {quoted(first.column or '')}: {first.message}"
    if cells.height > 1:
        detail += f" {cells.height:,} cells have this fault."
    return Problem(422, code, f"{detail} {advice}".strip(), faults)


def quoted(text: str) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return f"'{shown}…'" if len(text) > 60 else f"'{shown}'"


def listing(names: Iterable[str], most: int = 30) -> str:
    shown = [name for name in names if name]
    return ", ".join(map(quoted, shown[:most])) + (", …" if len(shown) > most else "")
