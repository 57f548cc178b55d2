"""Runs the deployment guide's own commands."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.service.harness.databases import empty_database
from tests.service.harness.days import SETTINGS, counts_csv, simulated_counts, upload
from tests.service.harness.postgres import program

GUIDE = Path(__file__).resolve().parents[3] / "docs" / "guides" / "deployment.md"


def run_documented(backend, step, folder, url):
    text = GUIDE.read_text(encoding="utf-8")
    command = re.search(rf"(?ims)^{backend}, {step}.*?```text\n(.*?)```", text)[1]
    programs = Path(sys.executable if backend == "sqlite" else program("pg_dump")).parent
    variables = {"PATH": f"{programs}:{os.environ['PATH']}", "TARDIQ_DATABASE_URL": url}
    subprocess.run(["sh", "-ec", command], cwd=folder, env=os.environ | variables, check=True)


def test_a_backup_of_a_running_service_restores_its_state(
    backend, database_url, make_client, tmp_path
):
    def state(client):
        paths = ("queues", "queues/desk/readings", "queues/desk/uploads", "jobs")
        return [client.get(f"/v1/{path}").raise_for_status().text for path in paths]

    in_folder = f"sqlite:///{tmp_path}/tardiq-data/tardiq.db" if backend == "sqlite" else None
    live = make_client(database_url=in_folder or database_url)
    live.put("/v1/queues/desk", json=SETTINGS)
    counts = simulated_counts(6, seed=1)
    upload(live, "desk", counts_csv(counts[:5]))
    model = {"mean_customers": 5, "service_rate": 1, "theta": 0.1}
    live.post("/v1/equilibria", json=model, headers={"Prefer": "respond-async"})
    backed_up = state(live)

    run_documented(backend, "backup", tmp_path, database_url)
    live.delete("/v1/queues/desk")
    live.app.state.store.close()
    with empty_database(backend) as new_url:
        run_documented(backend, "restore", tmp_path, new_url)
        restored = make_client(database_url=in_folder or new_url)

        assert state(restored) == backed_up
        assert upload(restored, "desk", counts_csv(counts)).json()["added"] == 41
