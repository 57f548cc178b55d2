"""CSV and its relatives. Rows are numbered as a spreadsheet would show them."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
import polars as pl

from tardiq.arrays import Ints
from tardiq_service.reading.context import Context
from tardiq_service.reading.refusals import refusal
from tardiq_service.reading.table import TOP_ROWS, Table, find_header, header_of, row_numbers
from tardiq_service.reading.unpacking import damaged

_SEPARATORS = ",;\t|"
_TOP_BYTES = 2**21


def read_delimited(data: bytes, context: Context) -> Table:
    """`data` is UTF-8 with plain line ends."""
    separator = _separator(data, context)
    context.report.format, context.report.separator = "csv", separator
    if not data.endswith(b"\n"):
        data += b"\n"
    if b'"' in data and not _well_quoted(data, separator):
        context.require_at_most(data.count(b"\n") - TOP_ROWS, "max_rows", "rows")
        data = _requoted(data, separator)
    skeleton = _skeleton(data, separator)
    records = skeleton.count(b"\n")
    context.require_at_most(records - TOP_ROWS, "max_rows", "rows")
    too_wide = separator.encode() * context.limits.max_columns
    if len(too_wide) <= len(skeleton) and too_wide in skeleton:
        context.require_at_most(len(too_wide) + 1, "max_columns", "columns")

    top = _top(data, separator)
    position, _ = find_header(top, context)
    header = header_of(top, position, context)
    width, height = len(header), records - position - 1
    context.require_at_most(height, "max_rows", "rows")
    line = separator.encode() * (width - 1) + b"\n"
    even = len(skeleton) == len(line) * records and skeleton == line * records
    fields = None if even else _fields(skeleton)[position + 1 :]
    overlong = fields is not None and fields > width
    if np.any(overlong):
        trimmed = _as_series(data).str.replace_all(f'(?m)([ {separator}]|{separator}"")+$', "")
        overlong = _fields(_skeleton(trimmed.item().encode(), separator))[position + 1 :] > width
    body = _from_record(data, position)

    def load(columns: Sequence[int]) -> pl.DataFrame:
        cells = _parse(body, separator, width, columns)
        if cells.height != height:
            raise damaged("file")
        cells = cells.with_columns(row_numbers(position + 2, height))
        if fields is None:
            return cells
        return cells.with_columns(ragged=pl.Series(overlong | (fields <= max(columns))))

    return Table(header, load, top[position + 1 :])


def _parse(body: bytes, separator: str, width: int, columns: Sequence[int]) -> pl.DataFrame:
    try:
        return pl.read_csv(
            body,
            separator=separator,
            new_columns=[str(i) for i in range(width)],
            columns=sorted(columns),
            infer_schema=False,
            truncate_ragged_lines=True,
        )
    except pl.exceptions.PolarsError:
        # The parser's own message would quote cells.
        raise damaged("file") from None


def _from_record(data: bytes, position: int) -> bytes:
    """The text from the header on."""
    record = re.compile(rb'(?:[^"\n]++|"[^"]*+")*+\n')
    start = 0
    for _ in range(position):
        match = record.match(data, start)
        start = match.end() if match else start
    body = data[start:]
    # Polars would take a text that starts with these letters for zlib, and unpack it.
    return b" " + body if body.startswith(b"x") else body


def _separator(data: bytes, context: Context) -> str:
    declared = re.match(rb'(?i)"?sep=([,;\t|])', data)
    if declared:
        return declared[1].decode()

    def merit(separator: str) -> tuple[bool, float, int]:
        rows = [row for row in _top(data, separator) if any(row)]
        if not rows:
            return False, 0, 0
        position, score = find_header(rows, context)
        width = len(rows[position])
        below = [len(row) == width for row in rows[position:]]
        return width > 1 and score > 1, (width > 1) * round(sum(below) / len(below), 1), width

    present = [separator for separator in _SEPARATORS if separator.encode() in data[:_TOP_BYTES]]
    return max(present, key=merit) if len(present) > 1 else [*present, ","][0]


def _top(data: bytes, separator: str) -> list[list[str]]:
    end = 0
    for _ in range(4 * TOP_ROWS):
        end = data.find(b"\n", end, _TOP_BYTES) + 1 or min(len(data), _TOP_BYTES)
    text = io.StringIO(data[:end].decode(errors="replace"))
    rows: list[list[str]] = []
    try:
        for row in islice(csv.reader(text, delimiter=separator, skipinitialspace=True), TOP_ROWS):
            rows.append(row)
    except csv.Error:
        return rows or [["?"]]
    return rows


def _as_series(data: bytes) -> pl.Series:
    return pl.Series([data]).cast(pl.String)


def _well_quoted(data: bytes, separator: str) -> bool:
    field = f'(?:"(?:[^"]|"")*"|[^"\n{separator}]*)'
    return bool(_as_series(data).str.contains(rf"\A(?:{field}[\n{separator}])*\z").item())


def _requoted(data: bytes, separator: str) -> bytes:
    """Mend what is unambiguous: padding around quotes, quotes inside a cell, backslash escapes."""
    text = re.sub(f'" +(?=[\n{separator}])', '"', data.decode())
    failed_at = 0
    for escape in (None, "\\"):
        mended = io.StringIO()
        writer = csv.writer(mended, delimiter=separator, lineterminator="\n")
        reader = csv.reader(
            io.StringIO(text),
            delimiter=separator,
            skipinitialspace=True,
            strict=True,
            escapechar=escape,
        )
        done = 0
        try:
            for row in reader:
                writer.writerow(row)
                done += 1
        except csv.Error:
            failed_at = failed_at or done + 1
        else:
            return mended.getvalue().encode()
    detail = f'Row {failed_at} has a quotation mark that is not closed. Write "" for one in a cell.'
    raise refusal("bad_quotes", detail, row=failed_at)


def _skeleton(data: bytes, separator: str) -> bytes:
    """Only the separators and line ends that stand outside quotes."""
    kept = b'"\n' + separator.encode()
    marks = data.translate(None, bytes(set(range(256)).difference(kept)))
    if b'"' not in marks:
        return marks
    codes = np.frombuffer(marks, np.uint8)
    quotes = codes == ord('"')
    return codes[~(np.logical_xor.accumulate(quotes) | quotes)].tobytes()


def _fields(skeleton: bytes) -> Ints:
    return np.diff(np.flatnonzero(np.frombuffer(skeleton, np.uint8) == ord("\n")), prepend=-1)
