"""A queue's readings, as uploads laid one over another. Work grows only with the days touched."""

from collections.abc import Collection, Mapping
from datetime import date
from itertools import groupby
from typing import Any

import polars as pl
import sqlalchemy as sa

from tardiq_service.queues.overlap import overlay
from tardiq_service.queues.packing import pack, unpack
from tardiq_service.reading.report import Kind
from tardiq_service.storage.tables import Row, queue_days, upload_days

Packed = Mapping[date, bytes]


def stored_on(
    connection: sa.Connection, queue: Row, days: Collection[date], kind: Kind
) -> pl.DataFrame:
    """The readings in force on these days."""
    rows = connection.execute(queue_days.select().where(_around(queue_days, queue, days)))
    return unpack(((row.day, row.readings) for row in rows if row.day in days), kind)


def keep_layer(connection: sa.Connection, queue: Row, upload: int, own: Packed) -> None:
    connection.execute(upload_days.insert().values(upload=upload), _rows(queue, own))


def days_of(connection: sa.Connection, upload: int) -> set[date]:
    return set(
        connection.scalars(sa.select(upload_days.c.day).where(upload_days.c.upload == upload))
    )


def relaid(connection: sa.Connection, queue: Row, days: Collection[date]) -> pl.DataFrame:
    """The readings that the queue's remaining uploads leave in force on these days."""
    layers = upload_days.select().where(_around(upload_days, queue, days))
    merged = unpack((), queue.kind)
    with connection.execute(
        layers.order_by(upload_days.c.upload), execution_options={"yield_per": 1000}
    ) as rows:
        for _, layer in groupby(rows, lambda row: row.upload):
            own = unpack(((row.day, row.readings) for row in layer if row.day in days), queue.kind)
            merged = overlay(merged, own, queue.kind).merged
    return merged


def put_in_force(
    connection: sa.Connection, queue: Row, days: Collection[date], frame: pl.DataFrame, kind: Kind
) -> dict[str, Any]:
    """Make the frame these days' readings, and give the queue's first and last date after that."""
    own = queue_days.c.queue == queue.number
    old = queue_days.delete().where(own, queue_days.c.day == sa.bindparam("old_day"))
    connection.execute(old, [{"old_day": day} for day in days])
    if not frame.is_empty():
        connection.execute(queue_days.insert(), _rows(queue, pack(frame, kind)))
    # Asked one at a time, SQLite finds each end in the index.
    ends = {"first_date": sa.func.min(queue_days.c.day), "last_date": sa.func.max(queue_days.c.day)}
    return {name: connection.scalar(sa.select(end).where(own)) for name, end in ends.items()}


def _around(table: sa.Table, queue: Row, days: Collection[date]) -> sa.ColumnElement[bool]:
    """A range, since a list of days could pass the database's limit on parameters."""
    return sa.and_(table.c.queue == queue.number, table.c.day.between(min(days), max(days)))


def _rows(queue: Row, packed: Packed) -> list[dict[str, Any]]:
    return [{"queue": queue.number, "day": day, "readings": data} for day, data in packed.items()]
