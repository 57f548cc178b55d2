"""Words Pydantic's complaints about a request as one problem."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from tardiq_service.field_hints import description_at, fields_beside, nearest_field
from tardiq_service.problems import Fault, Problem

ModelT = TypeVar("ModelT", bound=BaseModel)
Complaint = Mapping[str, Any]

_MOST_FAULTS = 20
_LONGEST_NAME = 80
_UNKNOWN = "extra_forbidden"
_WORDING = {
    _UNKNOWN: "Unknown field",
    "finite_number": "Input should be a finite number, not NaN or infinity",
}


def complaints(error: ValidationError) -> Sequence[Complaint]:
    """Pydantic's errors without the input, which may be large or NaN."""
    return error.errors(include_url=False, include_input=False)


def validated(model: type[ModelT], validate: Callable[[Any], ModelT], raw: object) -> ModelT:
    """Apply one of a model's validators, and raise a `Problem` for what it refuses."""
    try:
        return validate(raw)
    except ValidationError as error:
        raise invalid_request(complaints(error), model) from None


def invalid_request(errors: Sequence[Complaint], model: type[BaseModel] | None = None) -> Problem:
    """The refusal for Pydantic's errors. Given the `model`, it tells what the first one wants."""
    if errors[0]["type"] == "json_invalid":
        cause = errors[0].get("ctx", {}).get("error", "it cannot be parsed")
        return Problem(400, "malformed_request", f"The body is not valid JSON: {cause}.")
    # A misspelt field is also a missing one, and the spelling is the cause.
    errors = sorted(errors, key=lambda error: error["type"] != _UNKNOWN)
    faults = [
        Fault(field=_field(error["loc"]), message=_message(error))
        for error in errors[:_MOST_FAULTS]
    ]
    first = faults[0]
    sentences = [f"{first.field}: {first.message}" if first.field else first.message]
    if model is not None:
        sentences += _hints(errors[0], model)
    if len(errors) > 1:
        sentences.append(f"There are {len(errors)} faults in all.")
    return Problem(422, "invalid_request", " ".join(sentences), faults)


def _hints(error: Complaint, model: type[BaseModel]) -> list[str]:
    location, kind = error["loc"], error["type"]
    if kind == _UNKNOWN:
        fields = fields_beside(model, location)
        if nearest := nearest_field(str(location[-1]), fields):
            return [f"Did you mean {nearest}?"]
        return _listing(fields)
    if kind != "missing" and not kind.endswith("_type"):
        return []
    description = description_at(model, location)
    inside = fields_beside(model, (*location, "")) or fields_beside(model, (*location, 0, ""))
    return ([description] if description else []) + _listing(inside)


def _listing(fields: Sequence[str]) -> list[str]:
    return [f"The fields are {', '.join(fields)}."] if fields else []


def _field(location: Sequence[str | int]) -> str | None:
    steps = (
        f"[{step}]" if isinstance(step, int) else f".{step[:_LONGEST_NAME]}" for step in location
    )
    return "".join(steps).removeprefix(".") or None


def _message(error: Complaint) -> str:
    message: str = (_WORDING.get(error["type"]) or error["msg"]).removeprefix("Value error, ")
    return message if message.endswith((".", "?")) else f"{message}."
