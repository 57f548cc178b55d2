"""The estimate as a computation."""

import tardiq
from tardiq_service.computation import Computation
from tardiq_service.estimates.answer import answer_estimate, engine_options
from tardiq_service.estimates.schemas import Estimate
from tardiq_service.estimates.task import EstimateTask
from tardiq_service.limits import Limits


def _check(task: EstimateTask, limits: Limits) -> None:
    engine_options(task.options, task.input)


def _predict_seconds(task: EstimateTask) -> float:
    data = task.observations
    if isinstance(data, tardiq.Tickets):
        return 0.2 + 2e-6 * data.day.size
    return float(0.2 + 2e-7 * data.days * data.times.size)


ESTIMATE = Computation(
    name="estimate",
    request_type=EstimateTask,
    response_type=Estimate,
    run=lambda task, progress: answer_estimate(task.observations, task.options, task.input),
    check=_check,
    predict_seconds=_predict_seconds,
)
