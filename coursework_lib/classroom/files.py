"""Finding, reading and writing the course's files."""

import json
import os
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from coursework_lib.classroom import CourseError

TREES = ("course", "exercises", "solutions")


def course_root() -> Path:
    """The folder that holds the three trees: inside the wheel, or else the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent


def notebooks_in(folder: Path) -> list[Path]:
    """Every notebook below `folder`, in reading order, without Jupyter's checkpoints."""
    found = folder.rglob("*.ipynb")
    return sorted(p for p in found if not any(s[0] == "." for s in p.relative_to(folder).parts))


def read_notebook(path: Path) -> NotebookNode:
    """Read a notebook in any of the Unicode encodings that editors save JSON in."""
    try:
        content = json.loads(path.read_bytes())
        if content["nbformat"] != 4:
            raise ValueError(f"it has notebook format {content['nbformat']}, not 4")
        notebook: NotebookNode = nbformat.v4.to_notebook_json(content)
        if not all(isinstance(cell.source, str) and cell.cell_type for cell in notebook.cells):
            raise ValueError("a cell has no text")
    except OSError as error:
        raise CourseError(
            f"Cannot read {path}: {error.strerror}. Give a notebook's path."
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = "it is empty" if path.stat().st_size == 0 else f"{type(error).__name__}: {error}"
        raise CourseError(
            f"{path} is not a Jupyter notebook ({cause}). "
            "Save it again from JupyterLab, as an .ipynb file."
        ) from None
    return notebook


def write_notebook(path: Path, notebook: NotebookNode) -> None:
    write_atomically(path, (nbformat.writes(notebook) + "\n").encode("utf-8"))


def write_atomically(path: Path, content: bytes) -> None:
    """Write all of `content` or none, so that an interruption leaves no half a file."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise CourseError(
            f"Cannot write {path}: {error.strerror}. Choose a folder that you can write to."
        ) from None
