"""SIGKILL at random moments of concurrent uploads. Usage: [ROUNDS]

Like the other benchmarks of storage, it uses PostgreSQL under scripts/with-postgres.
"""

import sys

from benchmarks.timing import report
from tests.service.harness.databases import BACKENDS, empty_database
from tests.service.harness.killing import kill_during_uploads


def main(rounds=100):
    with empty_database(BACKENDS[-1]) as url:
        audit = kill_during_uploads(url, rounds, seed=1)
    print(
        f"{BACKENDS[-1]}: {rounds} kills, {audit.acknowledged} uploads acknowledged, "
        f"{audit.interrupted} cut short"
    )
    report("acknowledged uploads lost", audit.lost, 0, audit.lost == 0)
    report("readings of partial uploads", audit.wrong_readings, 0, audit.wrong_readings == 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
