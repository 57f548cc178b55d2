"""Signs and sends stored messages, as Standard Webhooks lays down."""

import logging
import ssl
from datetime import timedelta

import httpx
import sqlalchemy as sa
import standardwebhooks

from tardiq_service import __version__
from tardiq_service.problems import Problem
from tardiq_service.storage.store import Store
from tardiq_service.storage.tables import Row, deliveries, now, webhooks
from tardiq_service.webhooks.hosts import permitted_url
from tardiq_service.webhooks.outbox import schedule

TIMEOUT_SECONDS = 15
HOUR = 3600
RETRY_DELAYS = (2, 10, 60, 300, HOUR / 2, 2 * HOUR, 5 * HOUR, 10 * HOUR, 10 * HOUR)

log = logging.getLogger(__name__)


class Sender:
    def __init__(self, store: Store) -> None:
        self._store = store
        # A proxy from the environment, like a redirect, would be a host that nobody allowed.
        self._client = httpx.Client(
            follow_redirects=False,
            trust_env=False,
            verify=ssl.create_default_context(),
            timeout=TIMEOUT_SECONDS,
            headers={"user-agent": f"Tardiq/{__version__}", "content-type": "application/json"},
        )

    def attempt(self, key: str) -> None:
        """Make the attempt that `outbox.schedule` asked for, unless it is on record already."""
        message_id, attempts_made = key.split()
        due = (deliveries.c.id == message_id) & (deliveries.c.attempts == int(attempts_made))
        query = sa.select(deliveries, webhooks.c.url, webhooks.c.secret).join(webhooks).where(due)
        with self._store.read() as connection:
            message = connection.execute(query).first()
        if message is None:
            return
        error = self._send(message)
        update = deliveries.update().where(due)
        update = update.values(attempts=message.attempts + 1, last_error=error)
        with self._store.write() as connection:
            if error is None or message.attempts >= len(RETRY_DELAYS):
                status = "delivered" if error is None else "failed"
                end = {
                    "status": status,
                    "next_attempt_at": None,
                    "expires_at": self._store.expiry(),
                }
                connection.execute(update.values(end))
            else:
                delay = RETRY_DELAYS[message.attempts]
                update = update.values(next_attempt_at=now() + timedelta(seconds=delay))
                if connection.execute(update).rowcount:
                    schedule(self._store, connection, message_id, message.attempts + 1, delay)
        if error is not None:
            log.warning("webhook not delivered", extra={"delivery": message_id, "cause": error})

    def close(self) -> None:
        self._client.close()

    def _send(self, message: Row) -> str | None:
        """What went wrong, if anything did."""
        sent_at = now()
        signer = standardwebhooks.Webhook(message.secret)
        headers = {
            "webhook-id": message.id,
            "webhook-timestamp": str(int(sent_at.timestamp())),
            "webhook-signature": signer.sign(message.id, sent_at, message.body),
        }
        try:
            # The host was allowed when the webhook was set, but may not be any longer.
            url = permitted_url(message.url, self._store.settings.webhook_hosts)
            # Streaming leaves the answer's body unread, however large it is.
            with self._client.stream("POST", url, content=message.body, headers=headers) as answer:
                return None if answer.is_success else f"The receiver answered {answer.status_code}."
        except Problem as refusal:
            return str(refusal)
        except (httpx.HTTPError, UnicodeError) as error:
            return f"The receiver could not be reached ({type(error).__name__})."
