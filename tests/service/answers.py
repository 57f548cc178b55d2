"""Assertions on the service's answers."""


def answer(response):
    """The JSON of a response that must be a 200."""
    assert response.status_code == 200, response.text
    return response.json()


def refusal(response, status, code, field=None):
    """The `detail` of a response that must be this problem, pointing to `field` if one is named."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert (problem["status"], problem["code"]) == (status, code), problem
    if field is not None:
        assert field in [fault.get("field") for fault in problem["errors"]], problem
    return problem["detail"]
