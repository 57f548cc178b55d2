"""POST /v1/scenarios."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from tardiq_service.scenarios.compute import SCENARIOS, require_one_source
from tardiq_service.scenarios.schemas import ScenarioRequest
from tardiq_service.web.bodies import read_json
from tardiq_service.web.contract import computing_route, json_content
from tardiq_service.web.dispatch import dispatch

router = APIRouter(tags=["Computations"])

_MODEL = {"mean_customers": 40, "service_rate": 0.1, "theta": 0.12, "servers": 2}
_EXAMPLES = {
    "Another server, or more demand": {
        "model": _MODEL,
        "changes": [{"name": "third desk", "servers": 3}, {"demand_factor": 1.2}],
        "target_wait": 8,
    },
    "From an estimate": {
        "fitted_model": {"model": _MODEL, "parameters": ["theta"], "covariance": [[0.0001]]},
        "changes": [{"early_birds": True}],
    },
}


@router.post(
    "/v1/scenarios", **computing_route(SCENARIOS, json_content(ScenarioRequest, _EXAMPLES))
)
async def predict_scenarios(request: Request) -> Response:
    """Predict waits after a change of staffing, hours or demand, once customers have adapted."""
    task = await read_json(request, ScenarioRequest)
    require_one_source(task)
    if task.queue is not None:
        task.fitted_model = await run_in_threadpool(request.app.state.fitted_model_of, task.queue)
    return await dispatch(request, SCENARIOS, task)
