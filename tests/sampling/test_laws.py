import numpy as np
import pytest

from tests.sampling.laws import LEVEL, N, p_value


@pytest.mark.parametrize(
    "damage",
    [
        lambda u: u * (1 - 1e-3),
        lambda u: 1 - u * (1 - 1e-3),
        lambda u: np.where(np.arange(N) % 10_000 == 0, 1.0, u),
        lambda u: u**1.04,
        lambda u: u[: N // 2].repeat(2),
        np.sort,
    ],
    ids=["no upper tail", "no lower tail", "outliers", "tilted", "repeated", "sorted"],
)
def test_the_shared_test_sees_each_kind_of_damage(damage):
    u = np.random.default_rng(1).random(N)
    assert p_value(u) > LEVEL > p_value(damage(u))
