"""What a request's model takes at the place of a fault, told from its JSON schema."""

import difflib
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from pydantic import BaseModel

Location = Sequence[str | int]
_Schema = dict[str, Any]

_LONGEST_COMPARED = 80


def fields_beside(model: type[BaseModel], location: Location) -> list[str]:
    """The fields of the object in which `location` ends."""
    trail = _trail(model, location[:-1])
    return list(trail[-1].get("properties", ())) if len(trail) == len(location) else []


def nearest_field(name: str, fields: Sequence[str]) -> str | None:
    """The one field that `name` is a misspelling or a part of."""
    name = name[:_LONGEST_COMPARED]
    close = difflib.get_close_matches(name.lower(), fields, n=1, cutoff=0.8)
    words = set(re.findall(r"[a-z]+", name.lower()))
    sharing = [field for field in fields if words and words <= set(field.split("_"))]
    return close[0] if close else sharing[0] if len(sharing) == 1 else None


def description_at(model: type[BaseModel], location: Location) -> str | None:
    """The description of the innermost field on the way to `location` that has one."""
    trail = _trail(model, location)[1:]
    named = [part for part, step in zip(trail, location, strict=False) if isinstance(step, str)]
    told = [part["description"] for part in named if "description" in part]
    return " ".join(told[-1].replace("`", "").split()) if told else None


def _trail(model: type[BaseModel], location: Location) -> list[_Schema]:
    """The schemas from the model's own down to `location`, as far as they go."""
    trail = [_schema(model)]
    definitions = trail[0].get("$defs", {})
    for step in location:
        outer = trail[-1]
        part = (
            outer.get("items") if isinstance(step, int) else outer.get("properties", {}).get(step)
        )
        if part is None:
            break
        part = part.get("anyOf", [{}])[0] | part
        trail.append(definitions.get(part.get("$ref", "").rpartition("/")[2], {}) | part)
    return trail


@cache
def _schema(model: type[BaseModel]) -> _Schema:
    return model.model_json_schema()
