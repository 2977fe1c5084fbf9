"""A Jupyter Server extension that saves each explorer as its picture.

An explorer's output holds a widget view and a picture, and JupyterLab prefers the view even
when the kernel that backed it is gone. So the view is dropped as the notebook is written; the
live page keeps its sliders. save_hook.json turns this on wherever the package is installed.
"""

from typing import Any

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def drop_explorer_views(notebook: dict[str, Any]) -> None:
    """Remove, in place, the widget view from every output of `explore`. Other widgets stay."""
    for cell in notebook.get("cells", []):
        for output in cell.get("outputs", []):
            if output.get("metadata", {}).get("coursework", {}).get("explorer"):
                output.get("data", {}).pop(WIDGET_VIEW, None)


def _before_save(model: dict[str, Any], **_: Any) -> None:
    if model.get("type") == "notebook" and model.get("content"):
        drop_explorer_views(model["content"])


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    server.contents_manager.register_pre_save_hook(_before_save)


async def _start_jupyter_server_extension(server: Any) -> None:
    """Again once every extension has loaded, since Jupytext replaces the contents manager."""
    _load_jupyter_server_extension(server)
