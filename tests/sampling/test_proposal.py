import numpy as np
import pytest
from scipy import stats

from coursework_lib._core.densities import _COMMON, Proposal


@pytest.mark.parametrize("name", _COMMON)
def test_the_quick_log_density_equals_scipys(name):
    family = getattr(stats, name)
    shapes = [2, 0.7][: family.numargs]
    for law in (family(*shapes), family(*shapes, -3, 0.3), family(*shapes, scale=7, loc=1)):
        inside = law.rvs(200, random_state=1)
        for x in (inside, np.array([*inside, *law.support(), -1e9, 1e9, np.nan]), np.arange(3)):
            with np.errstate(all="ignore"):
                np.testing.assert_allclose(Proposal(law).log_density(x), law.logpdf(x), rtol=1e-14)
