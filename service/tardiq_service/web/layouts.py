"""Other layouts of a JSON request that can mean only one thing, put into the contract's own."""

from collections.abc import Collection, Sequence
from typing import Any

from tardiq_service.equilibria.schemas import Model
from tardiq_service.estimates.schemas import Ticket
from tardiq_service.schema import LONGEST_LIST
from tardiq_service.validation import Complaint

Body = dict[str, Any]

_GROUPS = ("model", "options")
_MOVED = {(name,) for name in (*_GROUPS, "mean_customers", "tickets", "changes")}


def may_be_another_layout(errors: Sequence[Complaint]) -> bool:
    """Whether a refused body is worth a second look, which a valid one never costs."""
    return any(error["loc"] in _MOVED for error in errors)


def in_usual_layout(body: Body, fields: Collection[str]) -> Body:
    """The body as a request with these `fields` has it. What is in doubt stays as it came."""
    body = dict(body)
    for name in _GROUPS:
        group = body.get(name)
        if name not in fields and isinstance(group, dict) and body.keys().isdisjoint(group):
            body |= body.pop(name)
    if "model" in fields and "model" not in body and "mean_customers" in body:
        body["model"] = {name: body.pop(name) for name in Model.model_fields if name in body}
    if isinstance(body.get("changes"), dict):
        body["changes"] = [body["changes"]]
    if _is_ticket_columns(columns := body.get("tickets", {})):
        rows = zip(*columns.values(), strict=True)
        body["tickets"] = [dict(zip(columns, row, strict=True)) for row in rows]
    return body


def _is_ticket_columns(tickets: object) -> bool:
    if not isinstance(tickets, dict) or not tickets.keys() <= Ticket.__annotations__.keys():
        return False
    lengths = {len(column) if isinstance(column, list) else 0 for column in tickets.values()}
    return len(lengths) == 1 and 0 < lengths.pop() <= LONGEST_LIST
