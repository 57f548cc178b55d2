"""Pages as HTTP answers, with their security headers, and refusals as pages."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute

from tardiq_service.pages.rendering import SERVED_POLICY, render
from tardiq_service.problems import Problem
from tardiq_service.web.errors import invalid_parameters

_HEADERS = {
    "Content-Security-Policy": SERVED_POLICY,
    "X-Frame-Options": "DENY",
    "Cross-Origin-Opener-Policy": "same-origin",
    # Under no-referrer a browser posts forms with `Origin: null`, which the service refuses.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def page(
    template: str, *, problem: Problem | None = None, root: str = "./", **values: object
) -> Response:
    """A page with its `problem`'s status. Links start at `root`, so a proxy may add a prefix."""
    details = problem.details if problem else None
    html = render(template, problem=details, root=root, **values)
    response = HTMLResponse(html, details.status if details else 200, _HEADERS)
    if problem and problem.retry_after is not None:
        response.headers["Retry-After"] = str(problem.retry_after)
    return response


class PageRoute(APIRoute):
    """Refuses a browser with a page, and any other client with problem details."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        root = "../" * (self.path.count("/") - 1) or "./"

        async def answer(request: Request) -> Response:
            if "text/html" not in request.headers.get("accept", ""):
                return await handle(request)
            try:
                return await handle(request)
            except RequestValidationError as error:
                return page("refusal.html", problem=invalid_parameters(request, error), root=root)
            except Problem as problem:
                return page("refusal.html", problem=problem, root=root)

        return answer
