"""How a command ends when it cannot do its job."""

from enum import IntEnum
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from tardiq_service.cli.terminal import complain

if TYPE_CHECKING:
    from tardiq_service.settings import Settings


class ExitCode(IntEnum):
    """From 65 on, these are the codes of sysexits.h."""

    FAILED = 1
    USAGE = 2
    BAD_FILE = 65
    SERVER_AWAY = 75
    KEY_REFUSED = 77


def fail(message: str, exit_code: ExitCode) -> NoReturn:
    complain(message)
    raise typer.Exit(exit_code.value)


def load_settings(**flags: Any) -> "Settings":
    """The `TARDIQ_*` variables, overridden by the flags that were given."""
    from pydantic import ValidationError

    from tardiq_service.settings import Settings

    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = (f"TARDIQ_{str(f['loc'][0]).upper()}: {f['msg']}" for f in error.errors())
        fail("; ".join(faults), ExitCode.USAGE)
