import os
import pty
import subprocess
from contextlib import suppress

import pytest
from typer.testing import CliRunner

from tardiq_service.cli import app
from tests.service.harness.processes import TARDIQ


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    return lambda *arguments, **more: CliRunner().invoke(
        app, list(map(str, arguments)), catch_exceptions=False, **more
    )


@pytest.fixture
def run_on_terminal():
    """Runs the command as a process, and gives its exit code and all that the terminal got."""

    def run(*arguments):
        screen, terminal = pty.openpty()
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
        command = [*TARDIQ, *map(str, arguments)]
        with subprocess.Popen(
            command, stdout=terminal, stderr=terminal, env=environment
        ) as process:
            os.close(terminal)
            shown = b""
            with suppress(OSError):  # How Linux says that the other end has closed.
                while chunk := os.read(screen, 65536):
                    shown += chunk
        os.close(screen)
        return process.returncode, shown.decode()

    return run
