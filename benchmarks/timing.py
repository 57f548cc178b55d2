"""Timing and reporting for the engine's benchmarks."""

import time
import tracemalloc


def best_seconds(work, budget=1.0):
    """The quickest of as many runs as fit in the budget, after one that compiles."""
    work()
    best, deadline = float("inf"), time.perf_counter() + budget
    while True:
        began = time.perf_counter()
        work()
        ended = time.perf_counter()
        best = min(best, ended - began)
        if ended > deadline:
            return best


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def report(measure, measured, target, met):
    print(f"{'ok  ' if met else 'MISS'} {measure}: {measured} (target: {target})", flush=True)
