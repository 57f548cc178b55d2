"""What stored things share: their names, and the pages of their lists."""

from typing import Annotated

from pydantic import AfterValidator, Field

from tardiq_service.schema import RequestModel, ResponseModel

LONGEST_NAME = 200


def is_name(text: str) -> bool:
    """Whether the text can stand, unchanged, as one step of a URL's path."""
    return (
        0 < len(text) <= LONGEST_NAME
        and text.isprintable()
        and "/" not in text
        and text == text.strip()
        and text not in (".", "..")
    )


def _name(text: str) -> str:
    if not is_name(text):
        raise ValueError("use printable characters, with no / and no space at either end")
    return text


Name = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME), AfterValidator(_name)]


class PageRequest(RequestModel):
    """Which part of a list to give."""

    limit: int = Field(default=100, ge=1, le=1000)
    """The most items on the page."""
    cursor: Name | None = None
    """The `next_cursor` of the page before."""


class Page(ResponseModel):
    """A part of a list."""

    next_cursor: str | None = None
    """Send this as `cursor` for the next page. Null on the last one."""
