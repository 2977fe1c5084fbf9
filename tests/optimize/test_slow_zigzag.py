import numpy as np
import pytest
from scipy import special

from coursework_lib import optimize, regression


@pytest.mark.parametrize(("tol", "error"), [(1e-4, 5e-4), (1e-6, 5e-6), (1e-10, 1e-6)])
def test_small_gains_are_not_taken_for_arrival(tol, error):
    x, y = np.arange(1.0, 9), np.array([0, 0, 1, 0, 1, 0, 1, 1])
    design = np.column_stack([np.ones(8), x])
    search = optimize.gradient_ascent(
        lambda b: y @ design @ b - np.logaddexp(0, design @ b).sum(),
        lambda b: (y - special.expit(design @ b)) @ design,
        [0, 0],
        step=0.3,
        halving=True,
        tol=tol,
    )
    assert search.converged
    np.testing.assert_allclose(search.x, regression.glm(x, y, "logit").coef, atol=error, rtol=0)
