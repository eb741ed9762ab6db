"""Timing for the benchmarks."""

import math
import time


def best_times(calls, seconds=1.0):
    """The least time of each call, in milliseconds. The calls take turns, so that noise hits all of them alike."""
    times, deadline, rounds = [math.inf] * len(calls), time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < deadline:
        for i, call in enumerate(calls):
            # A short call is repeated, so that the others' use of the caches does not count against it.
            for _ in range(5 if times[i] < 50 else 1):
                start = time.perf_counter()
                call()
                times[i] = min(times[i], 1000 * (time.perf_counter() - start))
        rounds += 1
    return times
