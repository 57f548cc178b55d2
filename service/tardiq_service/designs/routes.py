"""POST /v1/designs."""

from fastapi import APIRouter, Request, Response

from tardiq_service.designs.compute import DESIGN
from tardiq_service.designs.schemas import DesignRequest
from tardiq_service.equilibria.schemas import EXAMPLE_MODEL, EXAMPLE_TIMES
from tardiq_service.web.bodies import read_json
from tardiq_service.web.contract import computing_route, json_content
from tardiq_service.web.dispatch import dispatch

router = APIRouter(tags=["Computations"])

_PLAN = {"model": EXAMPLE_MODEL, "times": EXAMPLE_TIMES}
_EXAMPLES = {
    "Days needed for θ ± 0.01": {**_PLAN, "margin": 0.01},
    "The best four instants": {**_PLAN, "best_instants": 4},
}


@router.post("/v1/designs", **computing_route(DESIGN, json_content(DesignRequest, _EXAMPLES)))
async def assess_design(request: Request) -> Response:
    """Give each method's precision on a sampling plan, the days needed, and the best instants."""
    return await dispatch(request, DESIGN, await read_json(request, DesignRequest))
