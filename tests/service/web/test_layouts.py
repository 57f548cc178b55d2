"""A request laid out in another natural way gets the answer of the usual one."""

import json
from datetime import datetime, timedelta

import pytest

from tests.service.answers import answer, refusal

MODEL = {"mean_customers": 5, "service_rate": 1, "theta": 0.1}
TIMES = {"times": list(range(15))}
OPENING = datetime(2026, 3, 2, 8)
CSV = "desk,timestamp,count\n" + "".join(
    f"{desk},2026-03-{day:02} 08:{10 * step:02},{(4 - step) * size + (day + step) % 3 * 2}\n"
    for desk, size in (("front", 1), ("back", 2))
    for day in range(2, 16)
    for step in range(5)
)


@pytest.fixture(scope="module")
def tickets(client):
    body = {"model": MODEL, "days": 40, "seed": 1}
    return answer(client.post("/v1/simulations", json=body))["tickets"]


def theta(client, query="", **body):
    body["method"] = "regression"
    return answer(client.post(f"/v1/estimates{query}", json=body))["theta"]


def stamp(ticket, name):
    return OPENING + timedelta(days=ticket["day"], minutes=10 * ticket[name])


@pytest.mark.parametrize(
    ("route", "rest"),
    [
        ("equilibria", TIMES),
        ("simulations", TIMES | {"days": 2}),
        ("designs", TIMES),
        ("scenarios", {"changes": [{"servers": 2}]}),
    ],
)
def test_a_model_may_be_nested_or_flat(client, route, rest):
    nested = answer(client.post(f"/v1/{route}", json={"model": MODEL} | rest))
    assert answer(client.post(f"/v1/{route}", json=MODEL | rest)) == nested


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("equilibria", {"model": MODEL, "theta": 0.2}, "model"),
        ("designs", {"model": MODEL, "servers": 2} | TIMES, "servers"),
        ("estimates", {"tickets": {"day": [0, 1], "arrival": [0], "start": [0]}}, "tickets"),
        ("estimates", {"tickets": {}}, "tickets"),
        ("estimates", {"tickets": [{"arrival": "08:00"}], "colour": 1}, "colour"),
    ],
)
def test_a_layout_in_doubt_is_refused(client, route, body, field):
    refusal(client.post(f"/v1/{route}", json=body), 422, "invalid_request", field)


def test_nan_is_refused_in_another_layout_too(client):
    body = json.dumps({"model": MODEL | {"closing_time": float("nan")}})
    refusal(client.post("/v1/equilibria", content=body), 422, "invalid_request", "closing_time")


def test_one_change_needs_no_list(client):
    one, listed = (
        answer(client.post("/v1/scenarios", json={"model": MODEL, "changes": changes}))
        for changes in ({"servers": 2}, [{"servers": 2}])
    )
    assert one == listed


def test_tickets_may_be_columns_and_options_may_be_grouped(client, tickets):
    columns = {name: [ticket[name] for ticket in tickets] for name in tickets[0]}
    grouped = {"window": {"start": 0, "end": 8}}
    expected = theta(client, tickets=tickets, window=[0, 8])
    assert theta(client, tickets=columns, options=grouped) == expected


@pytest.mark.parametrize(
    "written",
    [
        lambda ticket, names: {name: stamp(ticket, name).isoformat() for name in names},
        lambda ticket, names: ticket | {name: str(stamp(ticket, name).time()) for name in names},
        lambda ticket, names: ticket | {"day": str(stamp(ticket, "arrival").date())},
    ],
    ids=["timestamps", "clock times", "dates"],
)
def test_tickets_may_hold_dates_and_clock_times(client, tickets, written):
    rows = [written(ticket, ("arrival", "start", "end")) for ticket in tickets]
    found = theta(client, "?opens_at=08:00", tickets=rows)
    assert found == pytest.approx(theta(client, tickets=tickets), rel=1e-3)


def test_a_json_file_may_be_the_whole_body(client):
    rows = [line.split(",")[1:] for line in CSV.splitlines() if line.startswith("front")]
    records = [{"timestamp": at, "count": count} for at, count in rows]
    samples = [[datetime.fromisoformat(f"{at}Z").timestamp(), count] for at, count in rows]
    matrix = {"resultType": "matrix", "result": [{"metric": {}, "values": samples}]}
    options = {"opens_at": "08:00", "timezone": "UTC", "service_rate": 0.2, "method": "pairs"}
    expected = client.post("/v1/estimates", params=options | {"filter": "desk=front"}, content=CSV)
    for file in (records, {"status": "success", "data": matrix}):
        found = client.post("/v1/estimates", params=options, json=file)
        assert answer(found)["theta"] == answer(expected)["theta"]


def test_a_list_in_a_form_may_be_json(client):
    options = {"opens_at": "08:00", "service_rate": 0.2, "method": "pairs"}
    lists = {
        "filter": ["desk=front"],
        "weekdays": ["mon", "tue", "wed"],
        "exclude_dates": ["2026-03-02"],
        "window": ["08:00", "08:30"],
    }
    repeated, as_json = (
        answer(client.post("/v1/estimates", files={"file": CSV}, data=options | given))
        for given in (lists, {name: json.dumps(value) for name, value in lists.items()})
    )
    assert (as_json, as_json["days"]) == (repeated, 5)


def test_a_filter_may_be_an_object(make_client):
    response = make_client().put("/v1/queues/front", json={"filter": {"desk": "front"}})
    assert response.json()["settings"] == {"filter": ["desk=front"]}
