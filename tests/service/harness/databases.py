"""The databases that tests and benchmarks run on: SQLite, and PostgreSQL where there is one."""

import os
import tempfile
from contextlib import contextmanager

from tests.service.harness.postgres import URL_VARIABLE, fresh_database

BACKENDS = ["sqlite", *(["postgresql"] if os.environ.get(URL_VARIABLE) else [])]


@contextmanager
def empty_database(backend):
    if backend == "postgresql":
        with fresh_database(os.environ[URL_VARIABLE]) as url:
            yield url
    else:
        with tempfile.TemporaryDirectory(prefix="tardiq-sqlite-") as folder:
            yield f"sqlite:///{folder}/tardiq.db"
