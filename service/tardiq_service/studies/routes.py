"""POST /v1/studies."""

from fastapi import APIRouter, Request, Response

from tardiq_service.equilibria.schemas import EXAMPLE_MODEL, EXAMPLE_TIMES
from tardiq_service.studies.compute import STUDY
from tardiq_service.studies.schemas import StudyRequest
from tardiq_service.web.bodies import read_json
from tardiq_service.web.contract import job_route, json_content
from tardiq_service.web.dispatch import dispatch

router = APIRouter(tags=["Computations"])

_EXAMPLES = {
    "Two methods on 60 days": {
        "model": EXAMPLE_MODEL,
        "times": EXAMPLE_TIMES,
        "days": 60,
        "replications": 50,
        "methods": ["pairs", "gls"],
        "seed": 1,
    }
}


@router.post("/v1/studies", **job_route(STUDY, json_content(StudyRequest, _EXAMPLES)))
async def start_study(request: Request) -> Response:
    """Measure the methods' bias, error and coverage by simulation.

    This is always a job, and its `result` is a `Study`.
    """
    return await dispatch(request, STUDY, await read_json(request, StudyRequest), always_job=True)
