"""Words Pydantic's complaints about a request as one problem."""

from collections.abc import Mapping, Sequence
from typing import Any

from tardiq_service.problems import Fault, Problem

_MOST_FAULTS = 20
_LONGEST_NAME = 80
_WORDING = {
    "extra_forbidden": "Unknown field; check its spelling",
    "finite_number": "Input should be a finite number, not NaN or infinity",
}


def invalid_request(errors: Sequence[Mapping[str, Any]]) -> Problem:
    """The refusal for `ValidationError.errors()`. It never repeats the input, which may be NaN."""
    if errors[0]["type"] == "json_invalid":
        cause = errors[0].get("ctx", {}).get("error", "it cannot be parsed")
        return Problem(400, "malformed_request", f"The body is not valid JSON: {cause}.")
    faults = [
        Fault(field=_field(error["loc"]), message=_message(error))
        for error in errors[:_MOST_FAULTS]
    ]
    first = faults[0]
    detail = f"{first.field}: {first.message}" if first.field else first.message
    if len(errors) > 1:
        detail += f" There are {len(errors)} faults in all."
    return Problem(422, "invalid_request", detail, faults)


def _field(location: Sequence[str | int]) -> str | None:
    steps = (
        f"[{step}]" if isinstance(step, int) else f".{step[:_LONGEST_NAME]}" for step in location
    )
    return "".join(steps).removeprefix(".") or None


def _message(error: Mapping[str, Any]) -> str:
    message: str = _WORDING.get(error["type"], error["msg"]).removeprefix("Value error, ")
    return message if message.endswith((".", "?")) else f"{message}."
