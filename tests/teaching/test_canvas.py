"""A frame painted over reused axes must look like one drawn from nothing."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from coursework_lib.teaching import plots
from coursework_lib.teaching._canvas import Canvas

X = np.linspace(0.1, 3, 30)


def lines(ax):
    ax.plot(X, np.sin(X), label="sine")
    ax.plot(X, np.cos(X), "o", label="cosine")
    ax.legend(loc="lower left")
    ax.set(title="waves", xlabel="x", ylabel="height")


def recolored(ax):
    ax.set_prop_cycle(color=["red", "black"])
    lines(ax)


def logarithmic(ax):
    ax.loglog(X, X**-5)
    ax.grid(True)


def bars(ax):
    ax.bar([1, 2, 3], [3000, 1000, 2000])
    ax.set_xticks([1, 2, 3], ["a", "b", "c"])
    ax.invert_yaxis()


def image(ax):
    ax.imshow(np.outer(X, X))
    ax.axis("off")


def contours(ax):
    ax.contourf(X, X, np.outer(np.sin(X), X))
    ax.annotate("peak", (1.5, 2.8), (0.5, 1), arrowprops={"arrowstyle": "->"})
    ax.set_aspect("equal")


def categories(ax):
    ax.bar(["short", "long"], [1, 2])


def color_bar(ax):
    ax.figure.colorbar(ax.scatter(X, X, c=X))


def twin(ax):
    ax.twinx().plot(X, X**2)


def bare(ax):
    ax.fill_between(X, X)
    ax.tick_params(left=False, labelleft=False)
    ax.spines["left"].set_visible(False)
    ax.margins(0.3)


SCENES = [lines, recolored, logarithmic, bars, image, contours, categories, color_bar, twin, bare]


@pytest.fixture(autouse=True)
def style():
    with plt.rc_context():
        plots.use_style()
        yield


def from_nothing(draw, position):
    """Drawn by Matplotlib alone. With a position, the axes are put there."""
    figure = Figure((4, 3), dpi=100, layout="constrained" if position is None else "none")
    agg, ax = FigureCanvasAgg(figure), figure.subplots()
    draw(ax)
    if position is not None:
        ax.set_position(position)
    agg.draw()
    return np.asarray(agg.buffer_rgba())[..., :3].astype(int)


@pytest.mark.parametrize("scene", SCENES)
def test_nothing_of_one_frame_leaks_into_the_next(scene):
    canvas = Canvas((1, 1), (4, 3))
    for draw in (lines, scene, scene, lines):
        picture, ax = canvas.render(lambda ax, draw=draw: draw(ax) or ax)
        position = None if draw in (color_bar, twin) else ax.get_position(original=True)
        wrong = np.abs(np.asarray(picture) - from_nothing(draw, position)).max(axis=2) > 40
        # Tick marks are painted before the spines and the data, not among them.
        assert wrong.sum() < 20, draw.__name__


def test_the_background_is_drawn_again_only_when_the_limits_change(monkeypatch):
    canvas, full_draws, draw = Canvas((1, 1), (4, 3)), [], FigureCanvasAgg.draw
    monkeypatch.setattr(FigureCanvasAgg, "draw", lambda agg: full_draws.append(draw(agg)))
    counts = []
    for slope, top in [(1, 5), (2, 5), (3, 5), (3, 6)]:
        canvas.render(lambda ax, a=slope, b=top: (ax.plot(X, a * X), ax.set(ylim=(0, b), title=a)))
        counts.append(len(full_draws))
    assert np.diff(counts).tolist() == [0, 0, 1]
