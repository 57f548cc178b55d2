"""Every computation by its name, which is how a job refers to it."""

from typing import Any

from tardiq_service.computation import Computation
from tardiq_service.designs.compute import DESIGN
from tardiq_service.equilibria.compute import EQUILIBRIUM
from tardiq_service.estimates.compute import ESTIMATE
from tardiq_service.scenarios.compute import SCENARIOS
from tardiq_service.simulations.compute import SIMULATION
from tardiq_service.studies.compute import STUDY

_ALL: list[Computation[Any, Any]] = [EQUILIBRIUM, ESTIMATE, SIMULATION, DESIGN, STUDY, SCENARIOS]
COMPUTATIONS = {computation.name: computation for computation in _ALL}
