"""What `form.html` needs to draw a form again: its fields, what was typed, and what was wrong."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from tardiq_service.problems import Problem

Typed = Sequence[tuple[str, str]]

YES_OR_NO = {"true": "Yes", "false": "No"}


@dataclass(frozen=True)
class Control:
    """One field. With `choices` it is a menu, whose first entry is `blank`."""

    name: str
    label: str
    hint: str = ""
    blank: str = ""
    """What an empty field means."""
    kind: Literal["text", "number", "date", "list"] = "text"
    choices: Mapping[str, str] = field(default_factory=dict)
    suggestions: Sequence[str] = ()
    option: str = ""
    """What messages call it, if not by its `name`."""


@dataclass(frozen=True)
class Form:
    typed: Typed = ()
    problem: Problem | None = None

    def values(self, name: str) -> list[str]:
        return [text for key, text in self.typed if key == name and text.strip()]

    def value(self, name: str) -> str:
        return next(iter(self.values(name)), "")

    def fault(self, control: Control) -> str | None:
        for fault in self.problem.details.errors if self.problem else ():
            place = fault.field or ""
            if {place, place.partition("[")[0]} & {control.name, control.option or control.name}:
                return fault.message
        return None

    def could_mend(self, controls: Sequence[Control]) -> bool:
        """Whether one of the fields is at fault, or is named by the problem as a way out."""
        words = re.findall(r"\w+", str(self.problem or ""))
        return any(self.fault(control) or control.name in words for control in controls)

    def has_values(self, controls: Sequence[Control]) -> bool:
        return any(self.values(control.name) for control in controls)
