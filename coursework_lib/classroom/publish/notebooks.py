"""An edition's notebooks for students: a small course of its own, in which every link works."""

import itertools
import os
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote

from nbformat import NotebookNode, v4

from coursework_lib.classroom import CourseError
from coursework_lib.classroom.course.edition import Chapter, Edition
from coursework_lib.classroom.course.exercises import exercises_of_master, role_of
from coursework_lib.classroom.course.keys import fill_key
from coursework_lib.classroom.course.links import put_links
from coursework_lib.classroom.course.masters import mark_up, seal, student_copy
from coursework_lib.classroom.course.reading import reading_copy
from coursework_lib.classroom.course.terms import index_of
from coursework_lib.classroom.files import (
    METADATA,
    notebooks_in,
    read_notebook,
    write_atomically,
    write_notebook,
)
from coursework_lib.classroom.progress import saved, views
from coursework_lib.classroom.run.kernel import Kernel
from coursework_lib.classroom.save_hook import drop_explorer_views

_LINK = re.compile(r"(?<!!)\[((?:[^\[\]]|\[[^\[\]]*\])*)\]\((?!\w+:)([^)#]*\.ipynb)(#[^)]*)?\)")
_MENTION = re.compile(r"""["']([^"'\n]+)["']|\]\(<?([^)>]+)>?\)|^\s*(?:from|import) (\w+)""", re.M)
_INDEX = "course/index.ipynb"
Tree = dict[str, NotebookNode]  # By path within the edition.


def write_notebooks(edition: Edition, folder: Path) -> Iterator[str]:
    """Fill an empty folder. Yields what the instructor should know."""
    yield from edition.missing_prerequisites()
    tree = Tree()
    for chapter in edition.chapters:
        tree |= _notebooks_of(chapter, edition.root)
        if not chapter.number:
            yield from _copy_files(chapter, edition, folder)
    for place, chapter in enumerate(edition.chapters):
        _lead_on(chapter, edition.chapters[place + 1 : place + 2], tree)
    tree |= _references(edition, tree)
    tree[_INDEX] = _contents(edition, tree)
    for name, notebook in tree.items():
        within = name.partition("/")[2]
        trees = [t for t in ("course", "exercises", "solutions") if f"{t}/{within}" in tree]
        if name != _INDEX and notebook.cells:
            put_links(notebook, PurePosixPath(name), trees)
        lost = _mend_links(notebook, name, tree)
        if lost and any(not c.number and str(c.name) == within for c in edition.chapters):
            yield f"In {within}, these links became plain text: {', '.join(sorted(lost))}."
        if name.startswith("exercises/"):
            seal(notebook)
        write_notebook(folder / name, notebook)
    for name, notebook in tree.items():  # These two are made from the notebooks as written.
        for cell in notebook.cells:
            if "index-of-terms" in (tags := cell.metadata.get("tags", [])):
                cell.source = index_of(folder / "course")
            elif "progress" in tags:
                progress = saved.read(folder / "exercises")
                html = views.picture(progress, folder / "course", "Run this cell to update it.")
                data = {"text/html": html, "text/plain": views.summary(progress)}
                cell.outputs = [v4.new_output("display_data", data)]
            else:
                continue
            write_notebook(folder / name, notebook)


def title_of(notebook: NotebookNode, name: str) -> str:
    texts = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    found = re.search(r"(?m)^# +(.+)", next(texts, ""))
    return found[1].strip() if found else PurePosixPath(name).stem


def _notebooks_of(chapter: Chapter, root: Path) -> Tree:
    tree = Tree()
    if chapter.text:
        tree[f"course/{chapter.name}"] = (
            read_notebook(chapter.text) if chapter.number else _own(chapter.text)
        )
    if chapter.master and chapter.master.exists():
        master = read_notebook(chapter.master) if chapter.number else _own(chapter.master)
        tree[f"exercises/{chapter.name}"] = student_copy(master)
        if chapter.released:
            tree[f"solutions/{chapter.name}"] = reading_copy(master)
    return tree


def _own(path: Path) -> NotebookNode:
    """An instructor's notebook, with a title, and with outputs if it was never run."""
    notebook = read_notebook(path)
    if not (
        notebook.cells
        and re.match(r"# \S", notebook.cells[0].source)
        and notebook.cells[0].cell_type == "markdown"
    ):
        title = title_of(notebook, path.name)
        for cell in (cell for cell in notebook.cells if cell.cell_type == "markdown"):
            cell.source = re.sub(rf"(?m)^# +{re.escape(title)} *$", "", cell.source)
        notebook.cells.insert(0, v4.new_markdown_cell(f"# {title}"))
    notebook.metadata, notebook.nbformat_minor = NotebookNode(METADATA), 5
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    if any(role_of(cell) == "prompt" for cell in notebook.cells):
        mark_up(notebook)
        for exercise in exercises_of_master(notebook):
            fill_key(exercise, [cell for cell in notebook.cells if not role_of(cell)], path.parent)
    else:
        run_if_never_run(notebook, path)
    return notebook


def run_if_never_run(notebook: NotebookNode, path: Path) -> None:
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    if code and not any(cell.get("outputs") or cell.get("execution_count") for cell in code):
        with Kernel(path.parent) as kernel:
            for count, cell in enumerate(code, 1):
                cell.outputs, cell.execution_count = kernel.run(cell.source, 120), count
                for error in (output for output in cell.outputs if "evalue" in output):
                    raise CourseError(
                        f"{path} has no saved outputs, and its code cell {count} raised "
                        f"{error.ename}: {error.evalue}. Mend it, or run it and save it yourself."
                    )
    drop_explorer_views(notebook)


def _copy_files(chapter: Chapter, edition: Edition, folder: Path) -> Iterator[str]:
    """Only the files that the notebook mentions, since a mark sheet may lie beside it too."""
    source = chapter.text or chapter.master
    assert source is not None
    notebook, files = read_notebook(source), set[Path]()
    shown = student_copy(notebook) if chapter.master and not chapter.released else notebook
    for found in _MENTION.finditer("\n".join(cell.source for cell in shown.cells)):
        mention = f"{found[3]}.py" if found[3] else unquote(found[1] or found[2]).split(' "')[0]
        files |= set(_files_meant(mention, source.parent))
    trees = ["course"] if chapter.text else ["exercises", *["solutions"] * chapter.released]
    for file, tree in itertools.product(sorted(files), trees):
        place = posixpath.normpath(
            chapter.name.parent / Path(os.path.relpath(file, source.parent)).as_posix()
        )
        if place.startswith("..") or file == edition.file.resolve():
            yield f"{chapter.name} mentions {file}, which is not copied. Put it by the notebook."
        else:
            write_atomically(folder / tree / place, file.read_bytes())
    beside = {
        p
        for p in source.parent.glob("[!.]*")
        if p.is_file() and p.suffix not in (".ipynb", ".toml")
    }
    if others := sorted(path.name for path in beside - files):
        yield f"Not copied, since {chapter.name} never mentions them: {', '.join(others)}."


def _files_meant(mention: str, folder: Path) -> Iterator[Path]:
    """A file, a folder's files, or those that an f-string or a pattern could stand for."""
    pattern = re.sub(r"\{[^}]*\}", "*", mention)
    if (
        not re.search(r"[^\W\d]", pattern)
        or re.search(r"^[/~]|[:\\\0]|\*\*", pattern)
        or len(pattern) > 200
    ):
        return
    for path in [folder / mention, *folder.glob(pattern)]:
        for file in path.rglob("[!.]*") if path.is_dir() else [path]:
            if file.is_file() and file.suffix not in (".ipynb", ".pyc"):
                yield Path(os.path.normpath(file))


def _lead_on(chapter: Chapter, following: list[Chapter], tree: Tree) -> None:
    """A chapter's last line names the next chapter of the edition, and not of the course."""
    name = f"course/{chapter.name}"
    steps = [f"[the exercises]({_relative(f'exercises/{chapter.name}', name)})"]
    for target in (_first_notebook(other) for other in following):
        steps.append(f"[{title_of(tree[target], target)}]({_relative(target, name)})")
    for cell in tree[name].cells if chapter.number and chapter.text else []:
        line = f"**Next:** {', then '.join(steps)}.".replace("\\", "\\\\")
        cell.source = re.sub(r"(?m)^\*\*Next:\*\*.*", line, cell.source)


def _references(edition: Edition, tree: Tree) -> Tree:
    """The reference pages, less the routes, and with revision sheets for these chapters only."""
    pages, kept = Tree(), {PurePosixPath(name).name for name in tree}
    for path in notebooks_in(edition.root / "course/reference"):
        notebook = read_notebook(path)
        if revision := path.stem.startswith("revision"):
            first, *rest = notebook.cells
            links = ((cell, _LINK.search(cell.source)) for cell in rest)
            notebook.cells = [
                first,
                *(c for c, to in links if to and posixpath.basename(to[2]) in kept),
            ]
        if path.stem != "routes" and not (revision and len(notebook.cells) == 1):
            pages[f"course/reference/{path.name}"] = notebook
    return pages


def _contents(edition: Edition, tree: Tree) -> NotebookNode:
    def link(name: str, words: str = "") -> str:
        return f"[{words or title_of(tree[name], name)}]({_relative(name, _INDEX)})"

    index, lines = read_notebook(edition.root / _INDEX), []
    questions = dict(
        re.findall(
            r"(?m)^- \*\*\[.*?/([\w-]+)\.ipynb\)\*\*\. (.*?) \(\[(?:exercises|solutions)",
            "\n".join(c.source for c in index.cells),
        )
    )
    for chapter in edition.chapters:
        first = _first_notebook(chapter)
        others = [f"{kind}/{chapter.name}" for kind in ("exercises", "solutions")]
        links = ", ".join(link(n, n.partition("/")[0]) for n in others if n in tree and n != first)
        question = questions.get(chapter.name.stem, "") if chapter.number else ""
        parts = [f"- **{link(first)}**.", question, links and f"({links})"]
        lines.append(" ".join(filter(None, parts)))
    references = [f"- {link(name)}" for name in tree if name.startswith("course/reference/")]
    advice = [cell for cell in index.cells if "in-jupyter" in cell.metadata.get("tags", [])]
    progress = [cell for cell in index.cells if "progress" in cell.metadata.get("tags", [])]
    index.cells = [
        v4.new_markdown_cell(f"# {edition.title}"),
        *advice,
        *progress * any(name.startswith("exercises/") for name in tree),
        v4.new_markdown_cell("\n".join(["## Chapters", "", *lines])),
        v4.new_markdown_cell("\n".join(["## Reference", "", *references])),
    ]
    for number, cell in enumerate(index.cells):
        cell.id = f"cell-{number}"
    return index


def _mend_links(notebook: NotebookNode, name: str, tree: Tree) -> set[str]:
    """A link to what is left out becomes its text. Returns those links' targets."""
    lost = set()

    def mended(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(link[2])))
        kind = next((k for k in ("exercises", "solutions") if f"/{k}/" in f"/{target}"), "course")
        alike = (
            n for n in tree if n.startswith(kind) and n.endswith(f"/{posixpath.basename(target)}")
        )
        if found := target if target in tree else next(alike, None):
            return f"[{link[1]}]({_relative(found, name)}{link[3] or ''})"
        lost.add(link[2])
        return link[1]

    for cell in (cell for cell in notebook.cells if cell.cell_type == "markdown"):
        cell.source = _LINK.sub(mended, cell.source)
    return lost


def _first_notebook(chapter: Chapter) -> str:
    return f"{'course' if chapter.text else 'exercises'}/{chapter.name}"


def _relative(target: str, page: str) -> str:
    return quote(posixpath.relpath(target, posixpath.dirname(page)))
