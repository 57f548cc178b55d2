"""The client's exceptions, which all descend from `ClientError`."""

from tardiq_service.jobs.schemas import Job
from tardiq_service.problems import ProblemDetails


class ClientError(Exception):
    """A call that failed. `problem` is the server's own account, where it gave one."""

    def __init__(
        self,
        message: str,
        *,
        problem: ProblemDetails | None = None,
        request_id: str | None = None,
        job: Job | None = None,
    ) -> None:
        super().__init__(message)
        self.problem = problem
        self.request_id = request_id
        self.job = job

    @property
    def code(self) -> str | None:
        """The problem's stable name, such as `queue_not_found`."""
        return self.problem.code if self.problem else None


class InvalidRequest(ClientError):
    """The request or its file was refused, and would be again."""


class AccessDenied(ClientError):
    """The key is missing or wrong, or may not do this."""


class NotFound(ClientError):
    """There is no such queue, upload, job, webhook or route."""


class Unavailable(ClientError):
    """The server was away, busy or full for as long as the client tried. Try again later."""


class ServerError(ClientError):
    """The server failed, or what answered is not Tardiq."""


class JobCancelled(ClientError):
    """The job that was waited for has been cancelled."""


class JobTimeout(ClientError):
    """The wait ran out. The job goes on, and can be waited for again."""


def error_type(status: int, *, from_tardiq: bool = True) -> type[ClientError]:
    """A proxy may speak for the server on keys, size and outages, but not on what exists."""
    if status in (408, 429, 502, 503, 504, 507):
        return Unavailable
    if status in (401, 403):
        return AccessDenied
    if status == 413 or (from_tardiq and 400 <= status < 500):
        return NotFound if status == 404 else InvalidRequest
    return ServerError
