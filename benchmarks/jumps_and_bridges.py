"""Jump processes and bridges beside the NumPy draws they need, for 10,000 paths of 250 steps."""

from functools import partial

import numpy as np
from _timing import best_seconds, report
from scipy import stats

from coursework_lib import processes

N_PATHS, TIMES, DT = 10_000, np.linspace(0, 1, 251), 1 / 250
SIZE = (250, N_PATHS)
KNOWN = {"known_times": [0, 1], "known_values": [0, 1]}
PRICE = {"drift": 0.05, "volatility": 0.2, "jump_mean": -0.1, "jump_sd": 0.15, "start": 100}


def wave(t):
    return 3 + 2 * np.sin(t)


def one_event_at_a_time(rng):
    paths = []
    for _ in range(N_PATHS):
        t, path = 0, []
        while (t := t + rng.exponential(1 / 5)) < 10:
            if 5 * rng.random() < wave(t):
                path.append(t)
        paths.append(path)
    return paths


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    counts, normals = partial(rng.poisson, 3 * DT, SIZE), partial(rng.standard_normal, SIZE)
    gammas = partial(rng.standard_gamma, 2 * DT, SIZE)
    for name, options, draws in (
        ("poisson", {"rate": wave}, counts),
        ("compound_poisson", {"rate": 3, "jumps": stats.expon()}, counts),
        ("merton", {"rate": 3, **PRICE}, lambda: (counts(), normals())),
        ("gamma", {"shape": 2}, gammas),
        ("variance_gamma", {"shape": 2}, lambda: (gammas(), gammas())),
        ("brownian_bridge", KNOWN, normals),
        ("gamma_bridge", {"shape": 2, **KNOWN}, partial(rng.beta, 2 * DT, 1, SIZE)),
    ):
        ours = partial(getattr(processes, name), TIMES, N_PATHS, **options)
        mine, floor = best_seconds(ours, draws, rounds=3)
        report(name, mine, "its draws alone", floor, target=None)
    thinned, inverted, loop = best_seconds(
        partial(processes.thinning, 10, N_PATHS, rate=wave, bound=5),
        partial(processes.poisson_arrivals, 10, N_PATHS, rate=wave),
        partial(one_event_at_a_time, rng),
        rounds=2,
    )
    report("thinning", thinned, "a Python loop", loop, target=None)
    report("poisson_arrivals", inverted, "a Python loop", loop, target=None)
