"""Fast redrawing of a plain Matplotlib function.

Most of a figure's cost is in making the axes, laying them out and drawing their ticks. So the
axes persist and are wiped between frames, and the picture of their ticks and labels is kept
until one of those changes. Each frame paints only the rest over it.
"""

from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from PIL import Image

from coursework_lib.teaching._legends import Legends

_SIDES = ("left", "center", "right")


class Canvas:
    """Axes that a drawing function can fill again and again. pyplot never sees them."""

    def __init__(self, grid: tuple[int, int], figsize: tuple[float, float]) -> None:
        self._grid, self._figsize = grid, figsize
        self._figure: Figure | None = None
        self._legends = Legends()

    def render(self, draw: Callable[[Any], Any]) -> tuple[Image.Image, Any]:
        """Call `draw` on empty axes. Return the picture, and what `draw` returned."""
        figure, self._figure = self._figure, None  # If drawing fails, the next frame starts anew.
        if figure is None:
            figure = self._new_figure()
        else:
            for blank in self._blanks:
                blank.restore()
        children = figure.get_children()
        result = draw(self._axes.copy() if isinstance(self._axes, np.ndarray) else self._axes)
        if figure.get_children() == children and all(map(_can_be_wiped, figure.axes)):
            self._blit(figure)
            self._figure = figure
        else:  # A color bar, a twin axis or the like: draw it all, and do not use it again.
            ConstrainedLayoutEngine().execute(figure)
            self._agg.draw()
        size = self._agg.get_width_height()
        return Image.frombuffer("RGBA", size, self._agg.buffer_rgba()).convert("RGB"), result

    def _new_figure(self) -> Figure:
        figure = Figure(self._figsize, dpi=100, facecolor="white", layout="constrained")
        self._agg = FigureCanvasAgg(figure)
        self._axes = figure.subplots(*self._grid)
        self._blanks = [_Blank(ax) for ax in figure.axes]
        self._margins: Any = None
        self._scenery: Any = None
        return figure

    def _blit(self, figure: Figure) -> None:
        figure.set_layout_engine("none")
        for ax in figure.axes:
            ax.apply_aspect()
        if (margins := [_margins(ax) for ax in figure.axes]) != self._margins:
            self._margins = margins
            ConstrainedLayoutEngine().execute(figure)
            for ax in figure.axes:
                ax.apply_aspect()
        foreground = [artist for ax in figure.axes for artist in _foreground(ax)]
        if (scenery := [_scenery(ax) for ax in figure.axes]) != self._scenery:
            self._scenery = scenery
            self._draw_background(foreground)
        self._agg.restore_region(self._background)
        for artist in foreground:
            if isinstance(artist, Legend):
                self._legends.draw(artist, self._agg.get_renderer())
            else:
                artist.draw(self._agg.get_renderer())

    def _draw_background(self, foreground: list[Artist]) -> None:
        # Matplotlib leaves out animated artists, except images. Hiding a title would move it.
        def leave_out(out: bool) -> None:
            for artist in foreground:
                artist.set_animated(out)
                artist.set_visible(not (out and isinstance(artist, AxesImage)))

        leave_out(True)
        self._agg.draw()
        self._background = self._agg.copy_from_bbox(self._agg.figure.bbox)
        leave_out(False)


class _Blank:
    """The state of new axes, which `restore` brings back far faster than `Axes.clear`."""

    def __init__(self, ax: Axes) -> None:
        self._ax, self._children = ax, set(ax.get_children())
        self._spines = {spine: spine.get_visible() for spine in ax.spines.values()}
        self._margins, self._color = ax.margins(), ax.get_facecolor()
        self._cycle = mpl.rcParams["axes.prop_cycle"]
        self._ticks = {axis: _tick_style(axis) for axis in (ax.xaxis, ax.yaxis)}

    def restore(self) -> None:
        ax = self._ax
        for artist in ax.get_children():
            if artist not in self._children:
                artist.remove()
        ax.containers.clear()
        ax.set_prop_cycle(self._cycle)
        for side in _SIDES:
            ax.set_title("", loc=side)  # type: ignore[arg-type]
        for spine, visible in self._spines.items():
            spine.set_visible(visible)
        for axis, style in self._ticks.items():
            axis.label.set_text("")
            axis.set_visible(True)
            if axis.get_scale() != "linear":
                ax.set(**{"xscale" if axis is ax.xaxis else "yscale": "linear"})
            mpl.scale.LinearScale(axis).set_default_locators_and_formatters(axis)
            # Only default ticks give way to those of categories and dates.
            axis.isDefault_majloc = axis.isDefault_majfmt = True
            axis.isDefault_minloc = axis.isDefault_minfmt = True
            if _tick_style(axis) != style:
                for which, settings in style.items():
                    axis.set_tick_params(which, reset=True, **settings)  # type: ignore[arg-type]
        ax.set_axis_on()
        ax.set_facecolor(self._color)
        ax.set_aspect("auto", adjustable="box")
        ax.set_box_aspect(None)
        ax.relim()
        ax.set_xlim(0, 1, auto=True)
        ax.set_ylim(0, 1, auto=True)
        if self._margins and ax.margins() != self._margins:
            ax.margins(*self._margins)


def _can_be_wiped(ax: Axes) -> bool:
    """Insets, and axes of categories or dates, hold state that `_Blank` does not restore."""
    return not (ax.child_axes or ax.xaxis.have_units() or ax.yaxis.have_units())


def _foreground(ax: Axes) -> list[Artist]:
    """Everything but the ticks, grid and axis labels, in drawing order."""
    behind = [ax.patch, ax.xaxis, ax.yaxis, *(() if ax.axison else ax.spines.values())]
    artists = [a for a in ax.get_children() if a.get_visible() and a not in behind]
    return sorted(artists, key=lambda artist: artist.get_zorder())


def _tick_style(axis: Axis) -> dict[str, Any]:
    return {"major": axis.get_tick_params("major"), "minor": axis.get_tick_params("minor")}


def _ticks(axis: Axis) -> list[tuple[float, str]]:
    major, minor = list(axis.get_majorticklocs()), list(axis.get_minorticklocs())
    labels = axis.get_major_formatter().format_ticks(major)
    labels += axis.get_minor_formatter().format_ticks(minor)
    return list(zip(major + minor, labels, strict=True))


def _margins(ax: Axes) -> list[Any]:
    """What decides the room that the axes need around them."""
    return [
        ax.axison,
        ax.get_aspect() == "auto",
        max((len(label) for _, label in _ticks(ax.yaxis)), default=0),
        [len(text.splitlines()) for text in (ax.get_xlabel(), ax.get_ylabel())],
        [len(ax.get_title(side).splitlines()) for side in _SIDES],  # type: ignore[arg-type]
    ]


def _scenery(ax: Axes) -> list[Any]:
    """What decides the look of the background."""
    state: list[Any] = [ax.axison, ax.bbox.bounds, ax.viewLim.bounds, ax.get_facecolor()]
    for axis in (ax.xaxis, ax.yaxis):
        state += [axis.get_visible(), axis.get_scale(), axis.label.get_text()]
        # Default ticks follow from the limits, the scale and the size, which are listed already.
        default = axis.isDefault_majloc and axis.isDefault_majfmt and axis.isDefault_minloc
        state += [default or _ticks(axis), _tick_style(axis)]
    return state
