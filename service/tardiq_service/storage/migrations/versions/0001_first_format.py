"""The first format. A released migration is never edited, so it imports nothing of the service."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy import Date, Double, Integer, LargeBinary, Text

revision = "0001"
down_revision = None

Serial = sa.BigInteger().with_variant(Integer(), "sqlite")
Moment = sa.DateTime(timezone=True)
Json = sa.JSON()
Columns = Mapping[str, Any]


def upgrade() -> None:
    _queues()
    _jobs()
    _webhooks()


def _queues() -> None:
    _table(
        "queues",
        {
            "name": Text,
            "settings": Json,
            "revision": Integer,
            "updated_at": Moment,
            "readings": Integer,
        },
        {"kind": Text, "clock": Text, "first_date": Date, "last_date": Date},
        unique=["name"],
    )
    _table(
        "uploads",
        {"id": Text, "digest": Text, "detected": Json, "description": Json},
        {"part_of": Text},
        owners=["queue"],
        unique=["id"],
        indexes=[["part_of"], ["queue", "number"], ["queue", "digest"]],
    )
    _table(
        "upload_keys",
        {"key": Text, "fingerprint": Text, "receipt": Json},
        owners=["queue", "upload"],
        key=["queue", "key"],
        indexes=[["upload"]],
    )
    days: Columns = {"day": Date, "readings": LargeBinary}
    _table(
        "upload_days",
        days,
        owners=["upload", "queue"],
        key=["upload", "day"],
        indexes=[["queue", "day"]],
    )
    _table("queue_days", days, owners=["queue"], key=["queue", "day"])
    _table(
        "refreshes",
        {"revision": Integer, "release": Text, "announced_changes": Json},
        dict.fromkeys(["headline", "problem", "estimate", "history", "window_fits"], Json),
        owners=["queue"],
        key=["queue"],
    )


def _jobs() -> None:
    moments = dict.fromkeys(["started_at", "finished_at", "expires_at"], Moment)
    _table(
        "jobs",
        {
            "id": Text,
            "kind": Text,
            "status": Text,
            "progress": Double,
            "attempts": Integer,
            "fingerprint": Text,
        },
        {"claim": Text, "error": Json, "idempotency_key": Text, **moments},
        unique=["id", "idempotency_key"],
        indexes=[["status"], ["expires_at"]],
    )
    _table("job_documents", {}, {"request": Text, "result": Text}, owners=["job"], key=["job"])
    _table("workers", {"id": Text, "host": Text, "alive_until": Double}, key=["id"])


def _webhooks() -> None:
    _table(
        "webhooks",
        {"name": Text, "url": Text, "events": Json, "queues": Json, "secret": Text},
        unique=["name"],
    )
    _table(
        "deliveries",
        {"id": Text, "type": Text, "status": Text, "attempts": Integer, "body": Text},
        {"last_error": Text, "next_attempt_at": Moment, "expires_at": Moment},
        owners=["webhook"],
        unique=["id"],
        indexes=[["expires_at"], ["webhook", "number"]],
    )


def _table(
    name: str,
    required: Columns,
    optional: Columns | None = None,
    *,
    owners: Sequence[str] = (),
    key: Sequence[str] = (),
    unique: Sequence[str] = (),
    indexes: Sequence[Sequence[str]] = (),
) -> None:
    """A table with no `key` has numbered rows. A row is deleted with any of its `owners`."""
    name = f"tardiq_{name}"
    numbering: Columns = {} if key else {"number": Serial, "created_at": Moment}
    required = {**numbering, **dict.fromkeys(owners, Serial), **required}
    op.create_table(
        name,
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *(sa.Column(column, kind) for column, kind in (optional or {}).items()),
        sa.PrimaryKeyConstraint(*key or ["number"], name=f"pk_{name}"),
        *(sa.UniqueConstraint(column, name=f"uq_{name}_{column}") for column in unique),
        *(
            sa.ForeignKeyConstraint(
                [owner], [f"tardiq_{owner}s.number"], f"fk_{name}_{owner}", ondelete="CASCADE"
            )
            for owner in owners
        ),
        sqlite_autoincrement=not key,
    )
    for columns in indexes:
        op.create_index(f"ix_{name}_{'_'.join(columns)}", name, list(columns))
