"""What every paged list shares."""

from tardiq_service.schema import ResponseModel


class Page(ResponseModel):
    """A part of a list."""

    next_cursor: str | None = None
    """Send this as `cursor` for the next page. Null on the last one."""
