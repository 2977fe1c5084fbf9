"""A simulation study on one worker and on two, beside joblib. It needs two idle cores."""

import time
from concurrent.futures import ProcessPoolExecutor

import joblib
import numpy as np
from _timing import best_seconds, report
from distributed import Client, LocalCluster

from coursework_lib import montecarlo

N = 200


def ten_milliseconds(rng):
    value, end = rng.random(), time.thread_time() + 0.01
    while time.thread_time() < end:
        sum(range(1000))
    return value


def instant(rng):
    return rng.random()


def ours(executor, experiment=ten_milliseconds, n=N):
    return montecarlo.replicate(experiment, n, executor=executor, progress=False, rng=1)


def with_joblib(experiment=ten_milliseconds, n=N):
    streams = np.random.default_rng(1).spawn(n)
    return joblib.Parallel(2)(joblib.delayed(experiment)(stream) for stream in streams)


if __name__ == "__main__":
    with ProcessPoolExecutor(1) as one, ProcessPoolExecutor(2) as two:
        assert np.array_equal(ours(two, instant), with_joblib(instant))
        single, double, peer = best_seconds(
            lambda: ours(one), lambda: ours(two), with_joblib, rounds=2
        )
        what = f"{N} tasks of 10 ms, two processes"
        report(what, double, "one process", single, target=1.6)
        report(what, double, "joblib", peer, target=None)
        mine, peer = best_seconds(
            lambda: ours(two, instant, 20_000), lambda: with_joblib(instant, 20_000), rounds=2
        )
        report("20,000 instant tasks, two processes", mine, "joblib", peer, target=None)

    # Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        (dask,) = best_seconds(lambda: ours(client), rounds=2)
        report(f"{N} tasks of 10 ms, two Dask workers", dask, "one process", single, target=1.6)
