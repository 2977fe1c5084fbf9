"""What one slider move costs the kernel: `explore` against `ipywidgets.interact`.

Both run the same drawing function in a real kernel, and send their frames to the client.
"""

from pathlib import Path

from _timing import report

from coursework_lib.classroom.kernel import Kernel

SETUP = """
import time

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np

from coursework_lib.teaching import Slider, plots
from coursework_lib.teaching._explorer import Explorer

plots.use_style()
x, u = np.random.default_rng(1).random((2, 20_000))
grid = np.linspace(0, 1, 200)


def density(x):
    return 60 * x**3 * (1 - x) ** 2


def darts(axes, c):
    kept = c * u <= density(x)
    for chosen, label in [(kept[:1500], "accepted"), (~kept[:1500], "rejected")]:
        axes[0].plot(x[:1500][chosen], c * u[:1500][chosen], ".", label=label)
    axes[0].axhline(c, color=plots.ORANGE)
    axes[0].legend(loc="upper left")
    plots.histogram(axes[1], x[kept], np.linspace(0, 1, 41))
    for ax in axes:
        ax.plot(grid, density(grid), color=plots.BLACK)
        ax.set(xlim=(0, 1), ylim=(0, 4.2), xlabel="x", ylabel="density")
    return {"acceptance rate": kept.mean()}


def with_pyplot(c):
    print(darts(plt.subplots(1, 2, figsize=(8, 3.4))[1], c))
    plt.show()


sliders = [
    Explorer(darts, {"c": Slider(1.0, 4.0)}, panels=2).controls["c"],
    ipywidgets.interact(with_pyplot, c=(1.0, 4.0)).widget.children[0],
]
"""
MOVES = """
seconds = []
for c in np.linspace(1.1, 3.9, 40):
    for slider in sliders:
        started = time.process_time()
        slider.value = c
        seconds.append(time.process_time() - started)
print("seconds", *np.median(np.reshape(seconds, (-1, 2)), axis=0))
"""

if __name__ == "__main__":
    with Kernel(Path.cwd()) as kernel:
        kernel.run(SETUP, 120)
        ours, theirs = map(float, kernel.run(MOVES, 600)[-1].text.split()[-2:])
    report("explore, a slider move", ours, "interact", theirs, target=5)
