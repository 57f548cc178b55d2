"""What `form.html` needs to draw a form again: its fields, what was typed, and what was wrong."""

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

    def has_fault(self, controls: Sequence[Control]) -> bool:
        return any(map(self.fault, controls))

    def has_values(self, controls: Sequence[Control]) -> bool:
        return any(self.values(control.name) for control in controls)
