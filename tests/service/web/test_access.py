import base64
import logging

import pytest
from fastapi.testclient import TestClient

from tardiq_service.app import create_app
from tardiq_service.settings import Settings
from tardiq_service.web.logs import JsonFormatter
from tests.service.answers import refusal

MODEL = {"mean_customers": 5, "service_rate": 1, "theta": 0.1}
WRITER, READER = "key-that-writes", "key-that-reads"


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def basic(credentials):
    return {"Authorization": "Basic " + base64.b64encode(credentials.encode()).decode()}


def solve(client, headers):
    return client.post("/v1/equilibria", json=MODEL, headers=headers)


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    settings = Settings(
        data_dir=tmp_path_factory.mktemp("data"), api_keys=f"other, {WRITER}", read_keys=READER
    )
    app = create_app(settings)
    app.add_api_route("/changes-data", lambda: None, methods=["POST", "PUT", "DELETE"])
    with TestClient(app, base_url="http://tardiq.test") as started:
        yield started


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:8000", "127.0.0.1:1", "[::1]:8000"])
def test_without_keys_this_machine_is_served(client, host):
    assert solve(client, {"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["a.test", "localhost.a.test", "127.0.0.1.a.test:80", "[::1", ""])
def test_without_keys_a_foreign_host_is_refused(client, host):
    refusal(solve(client, {"Host": host}), 403, "foreign_host")


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://a.test"},
        {"Origin": "http://127.0.0.1:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_post_from_another_site_is_refused_without_keys_and_under_basic(client, keyed, headers):
    refusal(solve(client, headers), 403, "foreign_origin")
    refusal(solve(keyed, headers | basic(f"me:{WRITER}")), 403, "foreign_origin")
    assert solve(keyed, headers | bearer(WRITER)).status_code == 200


def test_another_site_may_link_to_the_service_but_not_fetch_from_it(client):
    assert client.get("/docs", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200
    refusal(client.get("/docs", headers={"Origin": "http://a.test"}), 403, "foreign_origin")


def test_the_services_own_pages_may_post(client, keyed):
    assert solve(client, {"Origin": "http://127.0.0.1"}).status_code == 200
    behind_proxy = {"Origin": "https://public.test", "Sec-Fetch-Site": "same-origin"}
    assert solve(keyed, behind_proxy | basic(f"me:{WRITER}")).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [{}, bearer(""), bearer(WRITER[:-1]), basic(":"), basic(f"{WRITER}:x"), basic("é:é")]
    + [{"Authorization": value} for value in (WRITER, "Basic ???", b"Basic \xe9", b"Bearer \xe9")],
)
def test_a_missing_or_wrong_key_is_asked_for(keyed, headers):
    response = solve(keyed, headers)
    refusal(response, 401, "unauthorized")
    assert {"Basic", "Bearer"} <= set(response.headers["WWW-Authenticate"].split())


def test_only_the_health_checks_need_no_key(keyed):
    assert keyed.get("/healthz").status_code == 200
    assert keyed.get("/readyz").status_code != 401
    for path in ("/", "/docs", "/openapi.json", "/metrics", "/v1/jobs", "/nothing"):
        refusal(keyed.get(path), 401, "unauthorized")


@pytest.mark.parametrize("headers", [bearer(READER), basic(f"me:{READER}"), basic(f"{READER}:")])
def test_a_read_key_reads_and_computes(keyed, headers):
    assert keyed.get("/metrics", headers=headers).status_code == 200
    assert solve(keyed, headers).status_code == 200


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_only_a_full_key_changes_data(keyed, method):
    refusal(keyed.request(method, "/changes-data", headers=bearer(READER)), 403, "read_only_key")
    assert keyed.request(method, "/changes-data", headers=bearer(WRITER)).status_code == 200


def test_keys_never_reach_the_logs(keyed, caplog):
    caplog.set_level(logging.DEBUG, "tardiq_service")
    solve(keyed, bearer(WRITER))
    solve(keyed, bearer(WRITER + "x"))
    keyed.get(f"/metrics?key={WRITER}")
    ours = [record for record in caplog.records if record.name.startswith("tardiq_service")]
    logged = "\n".join(map(JsonFormatter().format, ours))
    assert logged.count('"status": 401') == 2
    assert WRITER not in logged + repr(keyed.app.state.settings)
