"""What every part that keeps data needs: the settings, the database and the way to workers."""

from datetime import datetime, timedelta

from tardiq_service.problems import Problem
from tardiq_service.settings import Settings
from tardiq_service.storage.database import Database
from tardiq_service.storage.dispatch import Dispatcher
from tardiq_service.storage.migrate import migrate
from tardiq_service.storage.tables import now

SQLITE_FILE = "tardiq.db"


class Store:
    """Making one touches nothing. `open` creates or upgrades the database."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.database_url or settings.data_dir / SQLITE_FILE)
        self.read = self.database.read
        self.write = self.database.write
        self.enqueue = Dispatcher(self.database).enqueue
        self._is_open = False

    def open(self) -> None:
        if not self._is_open:
            self.database.make_folder()
            migrate(self.database)
            self._is_open = True

    def close(self) -> None:
        self.database.close()

    def expiry(self) -> datetime:
        """When something that finishes now is to be removed."""
        return now() + timedelta(hours=self.settings.retention_hours)


def reused_key() -> Problem:
    detail = "This Idempotency-Key came with a different request before. Use a new key."
    return Problem.at("Idempotency-Key", "idempotency_key_reused", detail)
