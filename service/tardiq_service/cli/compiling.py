"""Notices when numba compiles, as against loading from its cache. Importing this loads numba."""

from collections.abc import Callable
from typing import Any

from numba.core import event

COMPILING = "Compiling the engine. This takes about a minute, the first time."


def on_first_compilation(tell: Callable[[str], None]) -> None:
    event.register("numba:compile", _Listener(tell))


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell: Callable[[str], None] | None = tell

    def on_start(self, started: Any) -> None:
        tell, self._tell = self._tell, None
        if tell:
            tell(COMPILING)

    def on_end(self, ended: Any) -> None:
        pass
