"""Reusing the picture of a legend, whose layout can cost a third of a frame."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.legend import Legend

_LOOKS = (
    "alpha",
    "color",
    "edgecolor",
    "facecolor",
    "hatch",
    "linestyle",
    "linewidth",
    "marker",
    "markerfacecolor",
    "markersize",
    "text",
)
_MOST = 16


class Legends:
    """Draws a legend from its stored picture, when one that looks the same was drawn before."""

    def __init__(self) -> None:
        self._pictures: dict[str, tuple[int, int, Any]] = {}

    def draw(self, legend: Legend, renderer: RendererAgg) -> None:
        place = getattr(legend, "_loc", 0)
        if place == 0:  # The "best" place depends on the data.
            legend.draw(renderer)
            return
        parts = [*legend.legend_handles, *legend.get_texts(), legend.get_title()]
        looks: Any = [getattr(part, f"get_{look}", tuple)() for part in parts for look in _LOOKS]
        key = repr([place, legend.get_bbox_to_anchor().bounds, getattr(legend, "_ncols", 1), looks])
        if key not in self._pictures:
            if len(self._pictures) == _MOST:
                self._pictures.clear()
            self._pictures[key] = _picture(legend, renderer)
        renderer.draw_image(renderer.new_gc(), *self._pictures[key])


def _picture(legend: Legend, like: RendererAgg) -> tuple[int, int, Any]:
    """Its lower left corner, and its pixels from the bottom row up."""
    sheet = RendererAgg(like.width, like.height, like.dpi)
    legend.draw(sheet)
    pixels = np.asarray(sheet.buffer_rgba())[::-1]
    rows, columns = (np.flatnonzero(pixels[..., 3].any(axis)) for axis in (1, 0))
    if rows.size == 0:
        return 0, 0, pixels[:1, :1].copy()
    return columns[0], rows[0], pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].copy()
