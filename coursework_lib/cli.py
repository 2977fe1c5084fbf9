"""The `coursework` command: argument parsing only.

Each command imports its code when it runs, so that `--help` is instant.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from coursework_lib._protocol import Status
from coursework_lib.classroom import CourseError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_Still = Annotated[bool, typer.Option("--still", help="Show explorers as pictures, to save time.")]


@app.callback()
def main() -> None:
    """An interactive course in statistical computing."""
    for stream in (sys.stdout, sys.stderr):  # A console that is not UTF-8 must not end the run.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Importing nbformat takes 3 s with this optional checker of web addresses, and 0.3 s without.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


@app.command(context_settings={"ignore_unknown_options": True})
def start(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DIR] [FLAGS]...",
            help="Your working folder (by default my-course), then any flags for JupyterLab.",
        ),
    ] = None,
    port: Annotated[int | None, typer.Option(help="The port for JupyterLab.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
    edition: Annotated[
        Path | None, typer.Option("--from", help="An instructor's edition: a folder or a zip.")
    ] = None,
) -> None:
    """Open the course in JupyterLab, on a working copy that is never overwritten."""
    from coursework_lib.classroom.course.start import start

    flags = list(arguments or [])
    folder = flags.pop(0) if flags and not flags[0].startswith("-") else "my-course"
    flags += ["--no-browser"] * no_browser + [f"--port={port}"] * (port is not None)
    with _explained():
        start(_course(), Path(folder), flags, edition)


@app.command()
def check(
    notebook: Annotated[Path, typer.Argument(help="A notebook of exercises, or a folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Map each id to its status.")] = False,
) -> None:
    """Run a notebook's checks, as grading will. Exits with 0 only if all of them pass."""
    from coursework_lib.classroom.run.checking import check, report

    statuses: dict[str, Status] = {}
    with _explained():
        for exercise, verdict in check(notebook):
            if verdict.status == Status.PASSED or statuses.get(exercise) in (
                None,
                Status.NOT_ATTEMPTED,
            ):
                statuses[exercise] = verdict.status  # Of two copies, the better counts.
            if not as_json:
                print(report(exercise, verdict), flush=True)
    passed = list(statuses.values()).count(Status.PASSED)
    count = f"{passed} of {len(statuses)} passed. Written answers are not checked."
    print(json.dumps(statuses, indent=2) if as_json else count)
    raise typer.Exit(0 if passed == len(statuses) else 1)


@app.command()
def progress(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Your copy of the course.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Map each id to its status.")] = False,
) -> None:
    """Show which exercises have passed, from the checks that you ran and saved."""
    from coursework_lib.classroom.progress import saved, views

    with _explained():
        found = saved.read(folder or saved.working_copy())
    print(json.dumps(found.statuses(), indent=2) if as_json else "\n".join(views.lines(found)))
    for problem in found.problems:
        typer.echo(f"Left out: {problem}", err=True)


@app.command()
def build(
    notebooks: Annotated[
        list[Path] | None, typer.Argument(help="Chapters and masters; by default all of them.")
    ] = None,
) -> None:
    """Re-execute chapters and masters, and regenerate exercises/."""
    from coursework_lib.classroom.course.build import build

    with _explained():
        for path in build(notebooks or []):
            here = path.is_relative_to(Path.cwd())
            print(f"wrote {path.relative_to(Path.cwd()) if here else path}", flush=True)


@app.command()
def assign(
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="A new folder.")] = None,
    exercises: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="ID...", help="Exercise ids, a project's name, or your own masters (.ipynb)."
        ),
    ] = None,
    roster: Annotated[
        Path | None, typer.Option(help="The class, as Canvas, Moodle or Excel exports it.")
    ] = None,
    id_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The roster's column that holds the ids.")
    ] = None,
    files: Annotated[
        list[Path] | None, typer.Option(help="A data file or folder to send. It may be repeated.")
    ] = None,
    no_hints: Annotated[
        bool, typer.Option("--no-hints", help="For an exam: no hints and no advice.")
    ] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Change DIR's exercises, data or roster.")
    ] = False,
    list_them: Annotated[
        bool, typer.Option("--list", help="Only show the ids, points and titles.")
    ] = False,
) -> None:
    """Make an assignment: the notebooks to hand out, and all that grading them needs."""
    from coursework_lib.classroom import assign as setting
    from coursework_lib.classroom.course import catalog

    names, data = exercises or [], files or []
    if data:  # As in --files a.csv b.csv.
        data += [
            Path(n) for n in names if Path(n).suffix not in ("", ".ipynb") and Path(n).exists()
        ]
        names = [name for name in names if Path(name) not in data]
    with _explained():
        if list_them:
            masters = [str(folder)] if folder and folder.suffix == ".ipynb" else []
            lines = catalog.listing(catalog.choose(_course(), [*masters, *names]))
        elif folder is None:
            raise CourseError("Name a new folder, then the exercises. --list shows their ids.")
        elif id_column and not roster:
            raise CourseError("--id-column is about a roster. Give one with --roster.")
        elif update and no_hints:
            raise CourseError("Hints are settled when an assignment is made. Leave out --no-hints.")
        elif update:
            lines = setting.update(
                _course(), folder, names, roster, id_column=id_column, files=data
            )
        else:
            made = setting.assign(
                _course(),
                folder,
                names,
                roster,
                id_column=id_column,
                files=data,
                hints=not no_hints,
            )
            lines = setting.report(made, folder)
        print("\n".join(lines))


@app.command()
def grade(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The assignment's folder.")],
    submissions: Annotated[
        list[Path] | None,
        typer.Argument(help="Folders, zips, or Moodle's worksheet. Earlier ones are remembered."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Grade on this Dask cluster.")
    ] = None,
    reveal: Annotated[
        bool, typer.Option("--reveal", help="Show hidden tests' inputs and values in feedback.")
    ] = False,
) -> None:
    """Mark a class's submissions. Run it again to resume, or to take in late work and marks."""
    from coursework_lib.classroom.grade import grade

    try:
        with _explained():
            for line in grade(folder, submissions or [], scheduler, reveal=reveal):
                print(line, flush=True)
    except KeyboardInterrupt:
        typer.echo("Stopped. Run the same command to go on from here.", err=True)
        raise typer.Exit(130) from None


@app.command(context_settings={"ignore_unknown_options": True})
def mark(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A graded assignment's folder.")],
    flags: Annotated[
        list[str] | None, typer.Argument(help="For JupyterLab, such as --port or --no-browser.")
    ] = None,
) -> None:
    """Open a page in JupyterLab for marking one question across the class."""
    from coursework_lib.classroom.marks.route import mark

    with _explained():
        mark(folder, flags or [])


@app.command()
def site(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the pages.")],
    still: _Still = False,
) -> None:
    """Build the whole course as a static site, with live explorers."""
    from coursework_lib.classroom.publish.site import build_site

    print("Building the pages. This takes a minute or two.", flush=True)
    with _explained():
        build_site(_course(), folder, live=not still)
    print(f"Open {folder / 'index.html'}")


@app.command()
def publish(
    edition: Annotated[Path, typer.Argument(help="A TOML file, or the name of a route.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    still: _Still = False,
) -> None:
    """Write your own edition: notebooks for students, and a site."""
    from coursework_lib.classroom.course.edition import read_edition
    from coursework_lib.classroom.publish.site import publish

    with _explained():
        for line in publish(read_edition(edition, _course()), folder, live=not still):
            print(line, flush=True)
    print(f"Give students {folder / 'notebooks'}. The site is {folder / 'site' / 'index.html'}")


class _Format(StrEnum):
    SLIDES = "slides"
    PDF = "pdf"


@app.command()
def export(
    source: Annotated[Path, typer.Argument(help="A notebook, an edition's file or a route.")],
    to: Annotated[_Format, typer.Option(help="What to make.")],
    output: Annotated[Path, typer.Option(help="A file; for an edition's slides, a folder.")],
    no_solutions: Annotated[
        bool, typer.Option("--no-solutions", help="Leave out the exercises' solutions.")
    ] = False,
    still: _Still = False,
) -> None:
    """Make slides or a PDF of a chapter, a problem sheet or a whole edition."""
    from coursework_lib.classroom.publish.export import export

    with _explained():
        for line in export(
            source, _course(), to, output, solutions=not no_solutions, live=not still
        ):
            print(line, flush=True)
    print(f"Wrote {output}")


def _course() -> Path:
    from coursework_lib.classroom.files import course_root

    return course_root()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except CourseError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from None
