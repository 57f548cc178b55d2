"""POST /v1/simulations."""

from fastapi import APIRouter, Request, Response

from tardiq_service.equilibria.schemas import EXAMPLE_MODEL, EXAMPLE_TIMES
from tardiq_service.simulations.compute import SIMULATION
from tardiq_service.simulations.schemas import Simulation, SimulationRequest
from tardiq_service.web.bodies import read_json
from tardiq_service.web.contract import computing_route, json_content
from tardiq_service.web.dispatch import dispatch, json_response

router = APIRouter(tags=["Computations"])

_EXAMPLES = {
    "Counts": {"model": EXAMPLE_MODEL, "times": EXAMPLE_TIMES, "days": 30, "seed": 1},
    "Tickets as CSV": {"model": EXAMPLE_MODEL, "days": 10, "kind": "tickets", "format": "csv"},
}
_CSV = {"text/csv": {"schema": {"type": "string"}}}


@router.post(
    "/v1/simulations",
    **computing_route(SIMULATION, json_content(SimulationRequest, _EXAMPLES), content=_CSV),
)
async def simulate(request: Request) -> Response:
    """Draw days of counts, waits or tickets from a model's equilibrium."""
    task = await read_json(request, SimulationRequest)
    preferred = request.headers.get("accept", "").lower()
    if preferred.startswith("text/csv") and "format" not in task.model_fields_set:
        task.format = "csv"
    return await dispatch(request, SIMULATION, task, render=_render)


def _render(simulation: Simulation) -> Response:
    if simulation.csv is None:
        return json_response(simulation)
    return Response(simulation.csv, media_type="text/csv")
