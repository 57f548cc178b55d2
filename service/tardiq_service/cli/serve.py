"""`tardiq serve`."""

from pathlib import Path
from typing import Annotated

import typer

from tardiq_service.cli.startup import fail, load_settings


def serve(
    host: Annotated[
        str | None,
        typer.Option(help="Any but loopback needs TARDIQ_API_KEYS.", show_default="127.0.0.1"),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="0 takes a free one.", show_default="8000")
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Where data are stored.", show_default="tardiq-data")
    ] = None,
) -> None:
    """Run the service."""
    from tardiq_service import server

    try:
        server.serve(load_settings(host=host, port=port, data_dir=data_dir))
    except server.CannotServe as refusal:
        fail(str(refusal), 1)
