"""Jobs as the API shows them."""

from datetime import datetime
from typing import Any, Literal

from tardiq_service.problems import ProblemDetails
from tardiq_service.schema import ResponseModel
from tardiq_service.storage.schemas import Page, PageRequest

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[JobStatus, ...] = ("queued", "running")


class JobSummary(ResponseModel):
    """A computation that runs in the background."""

    id: str
    kind: str
    """The computation, such as `study` or `estimate`."""
    status: JobStatus
    progress: float
    """From 0 to 1."""
    attempts: int
    """Times that a worker has started it. More than one means that a try was cut short."""
    error: ProblemDetails | None = None
    """Why it failed."""
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    expires_at: datetime | None = None
    """When the finished job, with its result, will be removed."""


class Job(JobSummary):
    """A computation that runs in the background, with its result once it has succeeded."""

    result: dict[str, Any] | None = None
    """What the route would have answered at once."""


class JobPage(Page):
    """Jobs, newest first, without their results."""

    items: list[JobSummary]


class JobQuery(PageRequest):
    """Which jobs to list."""

    status: JobStatus | None = None
