"""A batch of jobs on one worker, and on two."""

import time

from benchmarks.timing import report
from tests.service.harness.databases import BACKENDS, empty_database
from tests.service.harness.processes import ServeProcess, WorkerProcess, eventually

JOBS = 16
STUDY = {
    "model": {"mean_customers": 5, "service_rate": 1, "theta": 1 / 11},
    "times": list(range(21)),
    "days": 250,
    "methods": ["likelihood"],
    "replications": 100,
}


def run_batch(client, size):
    """The seconds taken, and the results."""
    began = time.perf_counter()
    answers = [client.post("/v1/studies", json=STUDY | {"seed": seed}) for seed in range(size)]

    def is_done():
        newest = client.get("/v1/jobs", params={"limit": size}).json()["items"]
        return all(job["finished_at"] for job in newest)

    eventually(is_done, pause=0.4)
    seconds = time.perf_counter() - began
    jobs = [client.get(answer.headers["location"]).json() for answer in answers]
    assert {job["status"] for job in jobs} == {"succeeded"}
    return seconds, [job["result"] for job in jobs]


def main():
    with (
        empty_database(BACKENDS[-1]) as url,
        ServeProcess(database_url=url, worker=False) as server,
        WorkerProcess(database_url=url),
    ):
        server.await_ready()
        run_batch(server.client, 1)
        alone, expected = run_batch(server.client, JOBS)
        with WorkerProcess(database_url=url):
            run_batch(server.client, 4)  # The new worker's child loads the engine.
            together, results = run_batch(server.client, JOBS)
    measured = f"{alone / together:.2f}× ({together:.1f} s against {alone:.1f} s)"
    report(f"{BACKENDS[-1]}: speed of two workers", measured, "≥ 1.7×", alone >= 1.7 * together)
    report("the same results", results == expected, True, results == expected)


if __name__ == "__main__":
    main()
