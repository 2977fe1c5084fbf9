import numpy as np
import pytest
from scipy import stats

from coursework_lib import sampling

SAMPLERS = {
    "discrete_inverse": ([0.2, 0.8],),
    "inverse_transform": (np.sqrt,),
    "truncated": (stats.norm(), 45, 46),
    "gamma": (0.5,),
    "dirichlet": ([1, 2],),
    "box_muller": (),
    "polar_normal": (),
    "multivariate_normal": ([0, 0], np.eye(2)),
    "mixture": ([1, 1], [0, stats.norm()]),
    "accept_reject": (stats.beta(2, 2).logpdf, stats.uniform()),
    "ratio_of_uniforms": (lambda x: -x * x,),
    "adaptive_rejection": (lambda x: -x * x, lambda x: -2 * x, [-1, 1]),
}
pytestmark = pytest.mark.parametrize("name", SAMPLERS)


def draw(name, size, rng):
    result = getattr(sampling, name)(*SAMPLERS[name], size, rng=rng)
    return getattr(result, "draws", result)


def test_a_seed_repeats_and_a_generator_moves_on(name):
    generator = np.random.default_rng(3)
    assert np.array_equal(draw(name, 101, 3), draw(name, 101, generator))
    assert not np.array_equal(draw(name, 101, 3), draw(name, 101, generator))


def test_small_sizes(name):
    for size in (1, 3, 1e2):
        assert len(draw(name, size, 1)) == size
    if "reject" in name or "ratio" in name:
        with pytest.raises(ValueError, match="size is 0"):
            draw(name, 0, 1)
    else:
        assert len(draw(name, 0, 1)) == 0


def test_bad_size_and_rng(name):
    for size in (-1, 2.5, "3", None, True, (2, 2), np.inf):
        with pytest.raises(ValueError, match="size is"):
            draw(name, size, 1)
    with pytest.raises(ValueError, match="rng is"):
        draw(name, 5, "seed")
