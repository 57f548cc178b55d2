"""The reference pages name every option, limit and error code, and none that is gone."""

import ast
import re
from pathlib import Path

import pytest

from tardiq_service import engine_bridge
from tardiq_service.designs.schemas import Design, DesignRequest
from tardiq_service.equilibria.schemas import Curve, Equilibrium, EquilibriumRequest
from tardiq_service.estimates.schemas import Estimate, EstimateRequest, Ticket
from tardiq_service.limits import Limits
from tardiq_service.scenarios.schemas import Change, Outcome, ScenarioRequest
from tardiq_service.simulations.schemas import SimulationRequest
from tardiq_service.studies.schemas import StudyRequest

ROOT = Path(__file__).resolve().parents[2]
REQUESTS = (
    *(EquilibriumRequest, EstimateRequest, SimulationRequest),
    *(DesignRequest, StudyRequest, ScenarioRequest, Change),
)


def page(name):
    return (ROOT / "docs" / "reference" / f"{name}.md").read_text(encoding="utf-8")


def names_in_first_column(text):
    cells = re.findall(r"^\| (.*?) \|", text, re.MULTILINE)
    return {name for cell in cells for name in re.findall(r"`(\w+)`", cell)}


def test_the_options_page_lists_exactly_the_fields_of_requests():
    fields = {name for model in REQUESTS for name in model.model_fields}
    assert names_in_first_column(page("options")) == fields | set(Ticket.__annotations__)


@pytest.mark.parametrize("model", [Estimate, Equilibrium, Curve, Design, Outcome])
def test_the_api_page_explains_each_field_of_an_answer(model):
    assert [name for name in model.model_fields if f"`{name}`" not in page("api")] == []


def test_the_limits_page_gives_each_limit_with_its_default():
    listed = re.findall(r"^\| `TARDIQ_(\w+)` \| ([\d,]+) \|", page("limits"), re.MULTILINE)
    defaults = {name.upper(): f"{field.default:,}" for name, field in Limits.model_fields.items()}
    assert dict(listed) == defaults


def raised_codes():
    """Every literal that is passed as the `code` of a Problem, or of a function that makes one."""
    sources = (ROOT / "service").rglob("*.py")
    nodes = [node for path in sources for node in ast.walk(ast.parse(path.read_bytes()))]
    code_position = {"Problem": 1, "Problem.at": 1}
    for node in nodes:
        if isinstance(node, ast.ClassDef) and "Problem" in map(ast.unparse, node.bases):
            code_position[node.name] = 1
        if isinstance(node, ast.FunctionDef) and getattr(node.returns, "id", "") == "Problem":
            parameters = [parameter.arg for parameter in node.args.args]
            if "code" in parameters:
                code_position[node.name] = parameters.index("code")
    for node in nodes:
        if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) in code_position:
            code = node.args[code_position[name]]
            if isinstance(code, ast.JoinedStr):
                yield "".join(
                    part.value if isinstance(part, ast.Constant) else r"\w+" for part in code.values
                )
            else:
                yield from (part.value for part in ast.walk(code) if isinstance(part, ast.Constant))


def test_the_errors_page_lists_exactly_the_codes_that_are_raised():
    patterns = {*raised_codes(), *engine_bridge.ERROR_CODES.values()}
    listed = names_in_first_column(page("errors"))
    unlisted = {code for code in patterns if not any(re.fullmatch(code, name) for name in listed)}
    gone = {name for name in listed if not any(re.fullmatch(code, name) for code in patterns)}
    assert (unlisted, gone) == (set(), set())
