import itertools
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st

from coursework_lib._protocol import STRICT
from coursework_lib.montecarlo import ReplicateError, _progress, replicate

SPAWN = multiprocessing.get_context("spawn")
CELL = """
import os
import numpy as np

class Unpicklable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")

SIZE = 5

def summary(x):
    return x.mean(), np.median(x)

def experiment(rng):
    return summary(rng.normal(size=SIZE))

def fragile(rng):
    if (u := rng.random()) > 0.9:
        raise Unpicklable("too large", u)
    return u

def dies_once(rng, marker):
    if rng.bit_generator.seed_seq.spawn_key == (30,) and not os.path.exists(marker):
        os.mkdir(marker)
        os._exit(1)
    return experiment(rng)
"""
# As in a notebook, these belong to a __main__ that no worker can import.
NOTEBOOK = {"__name__": "__main__"}
exec(CELL, NOTEBOOK)


def by_hand(experiment, n, seed):
    return np.array([experiment(stream) for stream in np.random.default_rng(seed).spawn(n)])


def uniform(rng):
    return rng.random()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module", params=["serial", "threads", "processes", "dask"])
def executor(request):
    if request.param in ("serial", "dask"):
        yield request.getfixturevalue("client") if request.param == "dask" else None
        return
    threads = request.param == "threads"
    with ThreadPoolExecutor(3) if threads else ProcessPoolExecutor(2, SPAWN) as pool:
        yield pool


@pytest.mark.parametrize("chunk_size", [None, 7, 1000])
def test_every_executor_gives_the_same_results(executor, chunk_size):
    results = replicate(NOTEBOOK["experiment"], 50, executor=executor, chunk_size=chunk_size, rng=3)
    np.testing.assert_array_equal(results, by_hand(NOTEBOOK["experiment"], 50, 3))


def test_the_first_failure_is_named_and_can_be_rerun(executor):
    draws = by_hand(uniform, 100, 3)
    first = int(np.argmax(draws > 0.9))
    with pytest.raises(ReplicateError, match=f"Replicate {first} raised Unpicklable") as caught:
        replicate(NOTEBOOK["fragile"], 100, executor=executor, chunk_size=4, rng=3)
    error = caught.value
    assert error.index == first
    assert np.random.default_rng(error.seed).random() == draws[first]
    assert eval(str(error).split("experiment with ")[1]).random() == draws[first]
    assert error.__cause__ is not None or "in fragile" in error.__notes__[0]


def test_nothing_is_lost_when_a_dask_worker_dies(client, tmp_path):
    before, marker = set(client.run(os.getpid).values()), str(tmp_path / "died")
    dies_once = NOTEBOOK["dies_once"]
    results = replicate(lambda rng: dies_once(rng, marker), 80, executor=client, rng=3)
    np.testing.assert_array_equal(results, by_hand(NOTEBOOK["experiment"], 80, 3))
    client.wait_for_workers(2, timeout=60)
    assert len(before - set(client.run(os.getpid).values())) == 1


def test_a_broken_pool_says_what_was_lost():
    with ProcessPoolExecutor(1, SPAWN) as pool, pytest.raises(BrokenExecutor) as caught:
        replicate(lambda rng: os._exit(1), 5, executor=pool, chunk_size=5)
    assert "replicates 0 to 4" in caught.value.__notes__[0]


def test_a_failure_cancels_the_work_not_yet_started():
    calls, release = [], threading.Event()

    def experiment(rng):
        calls.append(1)
        if len(calls) > 1:
            release.wait(60)
        raise ArithmeticError

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(ReplicateError):
            replicate(experiment, 100, executor=pool)
        release.set()
    assert len(calls) <= 2


@given(st.integers(0, 2**70), st.integers(1, 20), st.integers(1, 20))
def test_a_generator_carries_on_where_its_last_study_ended(seed, n, more):
    rng = np.random.default_rng(seed)
    results = [*replicate(uniform, n, rng=rng), *replicate(uniform, more, rng=rng)]
    assert results == by_hand(uniform, n + more, seed).tolist()


def test_an_unseeded_failure_can_be_rerun():
    with pytest.raises(ReplicateError) as caught:
        replicate(lambda rng: {}[rng.random()], 3)
    rerun = eval(str(caught.value).split("experiment with ")[1])
    assert rerun.random() == caught.value.__cause__.args[0]


def test_a_reused_buffer_is_copied():
    buffer = np.empty(2)
    results = replicate(lambda rng: rng.random(out=buffer), 4, rng=1)
    np.testing.assert_array_equal(results, by_hand(lambda rng: rng.random(2), 4, 1))


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        (lambda rng: None, "Replicate 0 returned None"),
        (lambda rng: np.ones(rng.integers(1, 9)), "returned shape .* but replicate 0 gave"),
        (lambda rng: (1, [2, 3]), "Replicate 0 returned parts of different shapes"),
    ],
)
def test_bad_results(experiment, message):
    with pytest.raises(ReplicateError, match=message):
        replicate(experiment, 20, rng=1)


@pytest.mark.parametrize(
    "change",
    [
        {"experiment": 3},
        {"n": 0},
        {"chunk_size": 0},
        {"executor": 4},
        {"executor": ThreadPoolExecutor},
        {"rng": -1},
    ],
)
def test_bad_input(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))} is"):
        replicate(**{"experiment": uniform, "n": 3} | change)


def test_an_experiment_that_cannot_travel():
    lock = threading.Lock()
    with ProcessPoolExecutor(1, SPAWN) as pool, pytest.raises(ValueError, match="cannot be sent"):
        replicate(lambda rng: lock.locked(), 3, executor=pool)


@pytest.mark.parametrize(
    ("seconds_each", "progress", "strict", "reported"),
    [(1, True, "", [3, 6, 12]), (0.1, True, "", []), (1, False, "", []), (1, True, "1", [])],
)
def test_progress_on_long_runs_only(monkeypatch, caplog, seconds_each, progress, strict, reported):
    monkeypatch.setenv(STRICT, strict)
    monkeypatch.setattr(_progress, "monotonic", itertools.count(0, seconds_each).__next__)
    replicate(uniform, 20, progress=progress)
    lines = [r.getMessage() for r in caplog.records if r.name == "coursework_lib.montecarlo"]
    assert lines == [f"{i} of 20 replicates done, about {20 - i} s left" for i in reported]


def test_progress_shows_with_no_setup_and_dask_is_not_imported():
    script = """
import itertools, sys
from coursework_lib import montecarlo
montecarlo._progress.monotonic = itertools.count().__next__
montecarlo.replicate(lambda rng: 0, 5)
print({"dask", "distributed", "rich", "IPython"} & set(sys.modules))
"""
    options = {"capture_output": True, "text": True, "env": os.environ | {STRICT: ""}}
    run = subprocess.run([sys.executable, "-c", script], check=True, **options)
    assert (run.stdout, run.stderr) == ("set()\n", "3 of 5 replicates done, about 2 s left\n")
