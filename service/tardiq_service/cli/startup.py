"""Settings for a command, and its way out when they will not do."""

from typing import TYPE_CHECKING, Any, NoReturn

import typer

if TYPE_CHECKING:
    from tardiq_service.settings import Settings


def fail(message: str, exit_code: int = 2) -> NoReturn:
    typer.echo(f"tardiq: {message}", err=True)
    raise typer.Exit(exit_code)


def load_settings(**flags: Any) -> "Settings":
    """The `TARDIQ_*` variables, overridden by the flags that were given."""
    from pydantic import ValidationError

    from tardiq_service.settings import Settings

    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = (f"TARDIQ_{str(f['loc'][0]).upper()}: {f['msg']}" for f in error.errors())
        fail("; ".join(faults))
