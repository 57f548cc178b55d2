"""Hands work to whichever worker is free, in the transaction that stores the data it needs."""

from typing import Literal, get_args

import sqlalchemy as sa
from dbos import DBOSClient, EnqueueOptions, WorkflowSerializationFormat

from tardiq_service.storage.database import Database

APPLICATION = "tardiq"
# DBOS gives a worker only the work of its own version, so changing this strands queued work.
APPLICATION_VERSION = "1"

Lane = Literal["jobs", "refreshes", "webhooks"]
"""Each kind of work waits in its own line, so that a long study delays no estimate."""
LANES: tuple[Lane, ...] = get_args(Lane)


class Dispatcher:
    def __init__(self, database: Database) -> None:
        self._client = DBOSClient(
            system_database_engine=database.engine,
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def enqueue(self, connection: sa.Connection, lane: Lane, key: str, delay: float = 0) -> None:
        """`key` names a stored row. The work may run more than once, and must bear that."""
        options: EnqueueOptions = {
            "queue_name": lane,
            "workflow_name": lane,
            "app_version": APPLICATION_VERSION,
            "serialization_type": WorkflowSerializationFormat.PORTABLE,
        }
        if delay:
            options["delay_seconds"] = delay
        self._client.enqueue_in_transaction(connection, options, key)
