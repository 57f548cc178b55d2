"""The `tardiq` command. Each command imports what it needs when run, so that --help is instant."""

import typer

from tardiq_service.cli.serve import serve, worker

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(serve)
app.command()(worker)


@app.callback()
def _describe() -> None:
    """Estimate how much customers mind being served late, from a desk's queue data."""


def main() -> None:
    app()
