"""Removes what has been kept long enough."""

from datetime import timedelta

from dbos import DBOS

from tardiq_service.storage.store import Store
from tardiq_service.storage.tables import deliveries, jobs, now

BATCH = 2000
# Outcomes are in our own tables, so DBOS's account of finished work only helps in debugging.
DBOS_RETENTION = timedelta(hours=1)


def remove_expired(store: Store) -> None:
    with store.write() as connection:
        for table in (jobs, deliveries):
            connection.execute(table.delete().where(table.c.expires_at <= now()))
    finished = DBOS.list_workflows(
        status=["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"],
        end_time=(now() - min(DBOS_RETENTION, store.expiry() - now())).isoformat(),
        limit=BATCH,
        load_input=False,
        load_output=False,
    )
    if finished:
        DBOS.delete_workflows([work.workflow_id for work in finished])
