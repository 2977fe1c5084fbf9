import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from coursework_lib.teaching import plots


def test_histogram_is_on_the_density_scale():
    ax, x = Figure().subplots(), np.random.default_rng(0).normal(size=500)
    plots.histogram(ax, x, 12)
    np.testing.assert_allclose(
        ax.patches[0].get_data().values, np.histogram(x, 12, density=True)[0]
    )


def test_ellipse_lies_at_the_chi_square_quantile():
    ax, mean, covariance = Figure().subplots(), [1, -2], [[4, -1.5], [-1.5, 1]]
    plots.ellipse(ax, mean, covariance, level=0.9)
    offsets = ax.lines[0].get_xydata() - mean
    squared = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(covariance), offsets)
    np.testing.assert_allclose(squared, stats.chi2(2).ppf(0.9))
    with pytest.raises(ValueError, match="not positive semidefinite"):
        plots.ellipse(ax, mean, [[1, 2], [2, 1]])


def test_show_needs_alt_text_and_closes_the_figure(capsys):
    figure = plt.figure(figsize=(1, 1))
    with pytest.raises(ValueError, match="alt"):
        plots.show(figure, "")
    plots.show(figure, "An empty square.")
    assert capsys.readouterr().out == "An empty square.\n"
    assert plt.get_fignums() == []
