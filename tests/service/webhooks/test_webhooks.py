import pytest
import standardwebhooks

from tardiq_service.problems import Problem
from tardiq_service.storage.store import Store
from tardiq_service.webhooks.hosts import permitted_url
from tardiq_service.webhooks.sending import RETRY_DELAYS, Sender
from tests.service.harness.receiver import Receiver

MODEL = {"mean_customers": 5, "service_rate": 1, "theta": 0.1}


@pytest.fixture
def service(make_client, database_url, receiver):
    return make_client(database_url=database_url, webhook_hosts=[receiver.host])


def finish_a_job(client):
    job = client.post("/v1/equilibria", json=MODEL, headers={"Prefer": "respond-async"}).json()
    return client.post(f"/v1/jobs/{job['id']}/cancel").json()


def deliveries(client, name="desk"):
    return client.get(f"/v1/webhooks/{name}/deliveries").json()["items"]


def attempt(client, store=None):
    """Do as a worker would for the latest message, and give what became of it."""
    latest = deliveries(client)[0]
    sender = Sender(store or client.app.state.store)
    for _ in range(2):  # Work may be run twice, which must send nothing more.
        sender.attempt(f"{latest['id']} {latest['attempts']}")
    sender.close()
    return deliveries(client)[0]


def test_a_message_is_signed_and_sent_once(service, receiver):
    secret = service.put("/v1/webhooks/desk", json={"url": receiver.url}).json()["secret"]
    other = service.put(
        "/v1/webhooks/other", json={"url": receiver.url, "events": ["change.flagged"]}
    )
    job = finish_a_job(service)

    assert attempt(service)["status"] == "delivered"

    [message] = receiver.messages
    event = message.verified(secret)
    assert event["type"] == "job.finished"
    assert event["data"] | {"result": None} == job
    with pytest.raises(standardwebhooks.WebhookVerificationError):
        message.verified(other.json()["secret"])
    assert deliveries(service, "other") == []


def test_the_secret_is_kept_and_shown_only_to_whoever_sets_it(service, receiver):
    made = service.put("/v1/webhooks/desk", json={"url": receiver.url})
    changed = service.put("/v1/webhooks/desk", json={"url": receiver.url + "2"})
    assert (made.status_code, changed.status_code) == (201, 200)
    assert changed.json()["secret"] == made.json()["secret"]
    for path in ("/v1/webhooks", "/v1/webhooks/desk"):
        assert receiver.url + "2" in service.get(path).text
        assert "whsec_" not in service.get(path).text
    own = {"url": receiver.url, "secret": "whsec_" + "A" * 43 + "="}
    assert service.put("/v1/webhooks/desk", json=own).json()["secret"] == own["secret"]
    assert service.put("/v1/webhooks/desk", json=own | {"secret": "short"}).status_code == 422

    finish_a_job(service)
    assert service.delete("/v1/webhooks/desk").status_code == 204
    assert service.get("/v1/webhooks/desk/deliveries").status_code == 404


def test_a_redirect_is_not_followed_and_retries_end(service, receiver):
    service.put("/v1/webhooks/desk", json={"url": receiver.url})
    finish_a_job(service)
    with Receiver() as elsewhere:
        receiver.status, receiver.location = 307, elsewhere.url
        outcomes = [attempt(service) for _ in range(len(RETRY_DELAYS) + 1)]
    assert elsewhere.messages == []
    assert [outcome["status"] for outcome in outcomes] == ["pending"] * len(RETRY_DELAYS) + [
        "failed"
    ]
    assert "307" in outcomes[0]["last_error"]
    ids = [message.headers["webhook-id"] for message in receiver.messages]
    assert ids == [outcomes[0]["id"]] * len(outcomes)


def test_hosts_are_checked_when_set_and_again_when_called(service, receiver):
    with Receiver() as other:
        refused = service.put("/v1/webhooks/desk", json={"url": other.url})
    assert (refused.status_code, refused.json()["code"]) == (422, "webhook_host_not_allowed")

    service.put("/v1/webhooks/desk", json={"url": receiver.url})
    finish_a_job(service)
    stricter = Store(service.app.state.settings.model_copy(update={"webhook_hosts": ()}))
    assert "TARDIQ_WEBHOOK_HOSTS" in attempt(service, stricter)["last_error"]
    stricter.close()
    assert receiver.messages == other.messages == []


# These only parse: nothing is looked up or connected to.
@pytest.mark.parametrize(
    ("url", "hosts"),
    [
        ("https://LocalHost/in?token=1", ["localhost"]),
        ("https://localhost/in", ["LOCALHOST:443"]),
        ("http://127.0.0.1:9/in", ["localhost", "127.0.0.1"]),
        ("http://[::1]:9/in", ["[::1]:9"]),
        ("http://[::1]:9/in", ["::1"]),
    ],
)
def test_listed_hosts_are_permitted(url, hosts):
    assert permitted_url(url, hosts).path == "/in"


@pytest.mark.parametrize(
    "url",
    [
        "http://localhost/in",
        "https://localhost:444/in",
        "https://sub.localhost/in",
        "https://localhost:443@127.0.0.1/in",
        "https://127.0.0.1/localhost:443",
        "https://user:password@localhost/in",
        "ftp://localhost:443/in",
        "https://localhost:99999/in",
        "https://xn--/in",
        "localhost:443",
        "https://localhost/\0",
    ],
)
def test_other_urls_are_refused(url):
    with pytest.raises(Problem) as refusal:
        permitted_url(url, ["localhost:443"])
    assert refusal.value.details.errors[0].field == "url"
