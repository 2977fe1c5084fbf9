"""Every method's 95% interval covers the truth about 95% of the time."""

import numpy as np
import pytest
from scipy import stats

from coursework_lib import montecarlo as mc

RUNS, N = 1500, 400
SQUARE, SHIFTED, FAR = stats.uniform([0, 0], np.pi), stats.expon(4.5), stats.expon(34, 1 / 20)


def log_normal(x):
    return -(x**2) / 2 - np.log(2 * np.pi) / 2


def running(rng):
    path = mc.running_estimate(np.exp(rng.random(N)))
    return mc.Estimate(path.value[199], path.standard_error[199], path.n[199])


def controlled(rng, powers):
    u = rng.random(N)
    return mc.control_variates(np.exp(u), u[:, None] ** powers, 1 / (powers + 1))


def tail(proposal):
    return lambda rng: mc.importance_sampling(np.ones_like, log_normal, proposal, N, rng=rng)


def self_normalized(rng):
    h, log_target = lambda x: x.prod(1), lambda x: np.sin(x.prod(1))
    return mc.importance_sampling(h, log_target, SQUARE, N, normalize=True, check=False, rng=rng)


METHODS = {
    "plain": (lambda rng: mc.estimate(np.exp(rng.random(N))), np.e - 1),
    "running": (running, np.e - 1),
    "one control": (lambda rng: controlled(rng, np.array([1])), np.e - 1),
    "two controls": (lambda rng: controlled(rng, np.array([1, 2])), np.e - 1),
    "antithetic": (lambda rng: mc.antithetic(np.exp, N, rng=rng), np.e - 1),
    "stratified": (lambda rng: mc.stratified(np.exp, N, rng=rng), np.e - 1),
    "two per stratum": (lambda rng: mc.stratified(np.exp, N, strata=N // 2, rng=rng), np.e - 1),
    "uneven strata": (
        lambda rng: mc.stratified(np.exp, N, strata=[0, 0.2, 1], allocation=[3, 1], rng=rng),
        np.e - 1,
    ),
    "importance": (tail(SHIFTED), stats.norm.sf(4.5)),
    "importance, 1e-253": (tail(FAR), stats.norm.sf(34)),
    "self-normalized": (self_normalized, 2.153569067),
}


@pytest.mark.parametrize("name", METHODS)
def test_coverage(name):
    method, truth = METHODS[name]
    low, high = mc.replicate(lambda rng: method(rng).interval(), RUNS, rng=1).T
    # Four and a half binomial standard errors.
    assert np.mean((low < truth) & (truth < high)) == pytest.approx(0.95, abs=0.025)
