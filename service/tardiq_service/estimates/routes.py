"""POST /v1/estimates."""

import json
from functools import partial

from fastapi import APIRouter, Request, Response

from tardiq_service.estimates.compute import ESTIMATE
from tardiq_service.estimates.schemas import EstimateOptions, EstimateRequest
from tardiq_service.estimates.task import task_from_file, task_from_json
from tardiq_service.example_files import example_file
from tardiq_service.web.bodies import SentFile, read_json_or_file
from tardiq_service.web.contract import computing_route, file_content, json_content
from tardiq_service.web.dispatch import dispatch

router = APIRouter(tags=["Computations"])

_EXAMPLES = {"Simulated counts, with θ = 1/11": json.loads(example_file("request.json"))}
_CONTENT = json_content(EstimateRequest, _EXAMPLES) | file_content(EstimateOptions)


@router.post("/v1/estimates", **computing_route(ESTIMATE, _CONTENT))
async def estimate(request: Request) -> Response:
    """Estimate θ from counts, waits or tickets, and say whether the model fits.

    Send JSON, a form with a `file` and the options as its other fields, or a file as the whole
    body with the options in the query string. Nothing is kept, unless the work becomes a job.
    """
    limits = request.app.state.settings
    sent = await read_json_or_file(request, EstimateRequest, EstimateOptions)
    if isinstance(sent, SentFile):
        read = partial(task_from_file, sent.content, sent.name, sent.options, limits)
    else:
        read = partial(task_from_json, sent, limits)
    return await dispatch(request, ESTIMATE, await request.app.state.threads.run(read))
