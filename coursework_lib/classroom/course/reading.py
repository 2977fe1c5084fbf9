"""The solutions as a reader gets them, in a working copy and on the site."""

import copy
import html
import re
from collections.abc import Sequence

from nbformat import NotebookNode, v4

from coursework_lib.classroom.course.exercises import role_of
from coursework_lib.classroom.run.program import without_hidden

_MARKER = re.compile(
    r"^ *(### (BEGIN|END) (SOLUTION|HIDDEN TESTS)|<!-- \w+ MARK SCHEME -->)\n?", re.M
)
_KEPT = ("tags", "jupyter")  # Of a cell's metadata.
_COMMENT = re.compile(r"(?:#.*\n)*")


def reading_copy(master: NotebookNode) -> NotebookNode:
    notebook = copy.copy(master)
    notebook.cells = reading_cells(master.cells)
    notebook.metadata = NotebookNode(master.metadata, coursework={"for_reading": True})
    return notebook


def reading_cells(cells: Sequence[NotebookNode]) -> list[NotebookNode]:
    """Copies without nbgrader's markup. A mistake is text, so it cannot take the answer's name."""
    cells, before = copy.deepcopy(list(cells)), None
    for number, cell in enumerate(cells):
        role, feedback = role_of(cell), cell.metadata.get("feedback", "")
        whole = role in ("answer", "explanation", "mistake")
        cell.source = (
            _MARKER.sub("", cell.source) if whole else without_hidden(cell.source)
        ).strip()
        cell.metadata = NotebookNode({k: v for k, v in cell.metadata.items() if k in _KEPT})
        if role == "mistake":
            lead = "**Mistakes to avoid.** Open one to see its code and what the check says.\n\n"
            text = lead * (before != role) + _mistake(cell.source, feedback)
            cells[number] = v4.new_markdown_cell(text, id=cell.id, metadata=cell.metadata)
        before = role
    return cells


def as_report(cells: Sequence[NotebookNode]) -> str:
    """A model analysis as one piece of Markdown, with its code folded and its figures in it."""
    parts = []
    for cell in reading_cells(cells):
        fold = "<details><summary>Code</summary>\n\n```python\n{}\n```\n\n</details>"
        parts.append(fold.format(cell.source) if cell.cell_type == "code" else cell.source)
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "image/png" in data:
                parts.append(f"![](data:image/png;base64,{''.join(data['image/png'].split())})")
            elif text := output.get("text") or data.get("text/plain"):
                parts.append(f"```text\n{text.rstrip()}\n```")
    return "\n\n".join(parts)


def _mistake(source: str, feedback: str) -> str:
    code = _COMMENT.sub("", source, count=1)
    how = " ".join(line.lstrip("# ") for line in source.removesuffix(code).splitlines())
    said = f"<blockquote><b>Failed.</b> {_as_html(feedback)}</blockquote>\n\n" * bool(feedback)
    summary = f"<summary>{_as_html(how or 'A mistake')}</summary>"
    return f"<details>{summary}\n\n```python\n{code}\n```\n\n{said}</details>"


def _as_html(text: str) -> str:
    """Inside HTML, Markdown leaves the text alone, so its * and _ stay as they are."""
    text = re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(text, quote=False))
    return text.replace("\n", "<br>")
