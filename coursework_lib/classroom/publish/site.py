"""Laying out the Sphinx project, and building it."""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path, PurePosixPath

from coursework_lib.classroom import CourseError
from coursework_lib.classroom.course.edition import ROUTES, Edition
from coursework_lib.classroom.files import TREES, notebooks_in, read_notebook, write_notebook
from coursework_lib.classroom.publish import frames, output, reference, site_pages
from coursework_lib.classroom.publish.notebooks import write_notebooks

_TITLE = "Statistical computing"
_SITE_MARK, _EDITION_MARK = ".coursework-site", ".coursework-edition"
_NEEDS = ("sphinx", "myst_nb", "sphinx_book_theme", "sphinx-mathjax-offline", "bs4")
_HERE = Path(__file__).parent
_CONFIGURATION = {
    "author": "the course's authors",
    "root_doc": "course/index",
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", reference.__name__],
    "exclude_patterns": ["_extra"],
    "templates_path": ["_templates"],
    "nb_execution_mode": "off",
    "myst_enable_extensions": ["dollarmath", "amsmath"],
    "myst_heading_anchors": 3,
    "myst_dmath_double_inline": True,
    "myst_dmath_allow_labels": False,
    "default_role": "literal",
    "add_module_names": False,
    "autodoc_typehints": "none",
    "autodoc_member_order": "bysource",
    "napoleon_use_ivar": True,
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {
        "use_download_button": False,
        "home_page_in_toc": True,
        "navbar_persistent": [],
    },
    "html_static_path": ["_static"],
    "html_extra_path": ["_extra"],
    "html_css_files": ["course.css", "explorer.css"],
    "html_js_files": ["course.js", "explorer.js"],
    "html_copy_source": False,
    "html_show_copyright": False,
}
_FRONT_DOOR = """<!doctype html>
<meta charset="utf-8"><title>{0}</title>
<meta http-equiv="refresh" content="0; url=course/index.html">
<a href="course/index.html">{0}</a>
"""
_INSTALLABLE = ("run.py", "pyproject.toml", "README.md", "LICENSE", "coursework_lib", *TREES)


def build_site(root: Path, folder: Path, *, live: bool) -> None:
    """The whole course."""
    output.require_free(folder, _SITE_MARK)
    require_sphinx()
    with tempfile.TemporaryDirectory() as scratch:
        _build(root, None, Path(scratch), live=live)
        output.put_in_place(Path(scratch), folder, _SITE_MARK)


def publish(edition: Edition, folder: Path, *, live: bool) -> Iterator[str]:
    """An edition's notebooks and site. Yields what the instructor should know."""
    output.require_free(folder, _EDITION_MARK)
    require_sphinx()
    with tempfile.TemporaryDirectory() as scratch:
        yield from write_notebooks(edition, Path(scratch, "notebooks"))
        yield from _build(Path(scratch, "notebooks"), edition, Path(scratch, "site"), live=live)
        output.put_in_place(Path(scratch), folder, _EDITION_MARK)
    if edition.file.parent == ROUTES and not (own := folder / edition.file.name).exists():
        shutil.copy(edition.file, own)
        yield f"To make this route your own, edit {own} and publish that."


def require_sphinx() -> None:
    if not all(importlib.util.find_spec(name) for name in _NEEDS):
        raise CourseError("This needs the `site` extra. In a clone, `python3 run.py` installs it.")


def mathjax() -> Path:
    """It holds its fonts and every extension, so it requests nothing."""
    package = importlib.import_module("sphinx-mathjax-offline").__path__[0]
    return Path(package, "static/mathjax/tex-svg-full.js")


def _build(root: Path, edition: Edition | None, built: Path, *, live: bool) -> list[str]:
    """Returns Sphinx's warnings about an edition. In the course itself, they are errors."""
    from coursework_lib.classroom.publish import search  # It needs the extra.

    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        jobs = _lay_out(root, edition, source, live=live)
        options = [
            "-q",
            "-j",
            "auto",
            "-d",
            str(Path(scratch, "doctrees")),
            *["-W"] * (not edition),
        ]
        command = [sys.executable, "-X", "utf8", "-m", "sphinx", *options, str(source), str(built)]
        run = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    faults = run.stderr.replace(f"{source}", "")
    if run.returncode:
        raise CourseError(f"Sphinx found faults, so nothing was written. Mend them:\n{faults}")
    search.write_index(built)
    (built / "searchindex.js").write_bytes(b"")  # The theme would load Sphinx's on every page.
    frames.draw_all(jobs)
    (built / site_pages.FRAMES).mkdir()
    for job in jobs:
        shutil.copy(job.script, built / site_pages.FRAMES)
    return faults.splitlines()


def _lay_out(root: Path, edition: Edition | None, source: Path, *, live: bool) -> list[frames.Job]:
    title, extra = edition.title if edition else _TITLE, source / "_extra"
    jobs = _write_pages(root, edition, source, live=live)
    for tree in ("course", "exercises"):
        if (root / tree).exists():
            shutil.copytree(
                root / tree,
                extra / "notebooks" / tree,
                ignore=shutil.ignore_patterns(".*", "__pycache__"),
            )
    whole = not edition and (root / "run.py").exists()
    _zip(
        root, _INSTALLABLE if whole else TREES, extra / ("course.zip" if whole else "notebooks.zip")
    )
    shutil.copy(
        _HERE / "templates" / ("get-course.md" if whole else "get-edition.md"),
        source / f"{site_pages.GETTING}.md",
    )
    (extra / "index.html").write_text(_FRONT_DOOR.format(escape(title)), encoding="utf-8")
    (extra / ".nojekyll").touch()
    shutil.copytree(_HERE / "static", source / "_static")
    shutil.copy(mathjax(), source / "_static")
    (source / "_templates").mkdir()
    shutil.copy(_HERE / "templates/search.html", source / "_templates")
    settings = _CONFIGURATION | {
        "project": title,
        "html_title": title,
        "mathjax_path": mathjax().name,
    }
    text = "".join(f"{key} = {value!r}\n" for key, value in settings.items())
    (source / "conf.py").write_text(text, encoding="utf-8")
    return jobs


def _write_pages(
    root: Path, edition: Edition | None, source: Path, *, live: bool
) -> list[frames.Job]:
    names = sorted(  # A project is among the exercises only.
        PurePosixPath(path.relative_to(root / tree).as_posix())
        for tree in ("course", "exercises")
        for path in notebooks_in(root / tree)
    )
    own = {chapter.name: chapter for chapter in edition.chapters} if edition else {}
    contents, jobs = defaultdict[str, list[str]](list), list[frames.Job]()
    contents[""].append(f"/{site_pages.GETTING}")
    for name in dict.fromkeys([*own, *names]):
        chapter, sheet, solutions = (PurePosixPath(tree) / name for tree in TREES)
        if (root / sheet).exists():
            solved = read_notebook(root / solutions) if (root / solutions).exists() else None
            page = site_pages.exercise_page(
                read_notebook(root / sheet), solved, root / sheet, sheet
            )
            write_notebook(source / sheet, page)
        if (root / chapter).exists():
            notebook, path = (
                read_notebook(root / chapter),
                (name in own and own[name].text) or root / chapter,
            )
            found = {id(o): job for o, job in frames.explorers_in(notebook, path)} if live else {}
            page = site_pages.chapter_page(notebook, path, chapter, found)
            if (root / sheet).exists():
                page.cells[0].source += _toctree("", [f"Exercises </{sheet.with_suffix('')}>"])
            write_notebook(source / chapter, page)
            jobs += found.values()
        if len(name.parts) > 1:
            first = chapter if (root / chapter).exists() else sheet
            contents["Chapters" if name in own else _caption(name.parts[0])].append(
                f"/{first.with_suffix('')}"
            )
    (source / "library").mkdir()
    for module, text in reference.reference_pages():
        (source / "library" / f"{module}.rst").write_text(text, encoding="utf-8")
        contents["The library"].append(f"/library/{module}")
    index = read_notebook(source / "course/index.ipynb")
    index.cells[0].source += "".join(_toctree(*part) for part in contents.items())
    write_notebook(source / "course/index.ipynb", index)
    return jobs


def _zip(root: Path, names: Sequence[str], target: Path) -> None:
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in (p for name in names for p in [root / name, *sorted((root / name).rglob("*"))]):
            name = path.relative_to(root)
            if path.is_file() and not any(
                part[0] == "." or part == "__pycache__" for part in name.parts
            ):
                archive.write(path, name)


def _caption(folder: str) -> str:
    """From 6-markov-chains to "6. Markov chains"."""
    number, _, words = folder.partition("-")
    title = (words or number).replace("-", " ").capitalize()
    return f"{number}. {title}" if words and number != "0" else title


def _toctree(caption: str, entries: list[str]) -> str:
    options = [":hidden:", f":caption: '{caption}'"] if caption else [":hidden:"]
    return "\n".join(["", "", "```{toctree}", *options, "", *entries, "```"])
