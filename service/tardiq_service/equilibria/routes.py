"""POST /v1/equilibria."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from tardiq_service.equilibria.compute import EQUILIBRIUM
from tardiq_service.equilibria.schemas import EXAMPLE_MODEL, EquilibriumRequest
from tardiq_service.web.bodies import read_json
from tardiq_service.web.contract import computing_route, json_content
from tardiq_service.web.dispatch import dispatch


class _DirectRoute(APIRoute):
    """Skips FastAPI's search for dependencies, which takes about as long as a small solution."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


router = APIRouter(
    tags=["Computations"],
    route_class=_DirectRoute,
    generate_unique_id_function=lambda route: route.name,
)

_EXAMPLES = {
    "The paper's example": EXAMPLE_MODEL,
    "Early birds, two servers and a closing time": {
        "mean_customers": 20,
        "service_rate": 1,
        "theta": 0.1,
        "servers": 2,
        "early_birds": True,
        "closing_time": 12,
        "times": [-2, 0, 4, 8, 12],
    },
    "A preferred time": {
        "mean_customers": 40,
        "service_rate": 1,
        "alpha": 1,
        "beta": 0.25,
        "earliness": 0.3,
        "preferred_time": 30,
    },
}


@router.post(
    "/v1/equilibria", **computing_route(EQUILIBRIUM, json_content(EquilibriumRequest, _EXAMPLES))
)
async def solve_equilibrium(request: Request) -> Response:
    """Find when customers come, and how long they wait, once nobody gains by coming otherwise."""
    return await dispatch(request, EQUILIBRIUM, await read_json(request, EquilibriumRequest))
