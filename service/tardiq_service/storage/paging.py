"""Pages of a list, cut at a key so that rows added meanwhile are neither skipped nor repeated."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from tardiq_service.problems import Problem
from tardiq_service.storage.schemas import PageRequest
from tardiq_service.storage.tables import Query, Row

Rows = tuple[Sequence[Row], str | None]
"""A page, and the cursor of the next one if there is one."""


def by_name(
    connection: sa.Connection, query: Query, name: sa.Column[str], page: PageRequest
) -> Rows:
    if page.cursor is not None:
        query = query.where(name > page.cursor)
    return _cut(connection, query.order_by(name), name, page.limit)


def newest_first(
    connection: sa.Connection, query: Query, number: sa.Column[int], page: PageRequest
) -> Rows:
    """For rows that are numbered in the order of their making."""
    if page.cursor is not None:
        if not (page.cursor.isascii() and page.cursor.isdigit() and len(page.cursor) < 19):
            raise bad_cursor()
        query = query.where(number < int(page.cursor))
    return _cut(connection, query.order_by(number.desc()), number, page.limit)


def bad_cursor() -> Problem:
    return Problem.at("cursor", "invalid_request", "cursor must be the last page's next_cursor.")


def _cut(connection: sa.Connection, query: Query, key: sa.Column[Any], limit: int) -> Rows:
    rows = connection.execute(query.limit(limit + 1)).all()
    return rows[:limit], str(getattr(rows[limit - 1], key.name)) if len(rows) > limit else None
