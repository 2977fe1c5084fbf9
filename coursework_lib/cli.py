"""The `coursework` command: argument parsing only.

Each command imports its code when it runs, so that `--help` is instant.
"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from coursework_lib.classroom import CourseError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def main() -> None:
    """An interactive course in statistical computing."""
    for stream in (sys.stdout, sys.stderr):  # A console that is not UTF-8 must not end the run.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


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
) -> None:
    """Open the course in JupyterLab, on a working copy that is never overwritten."""
    from coursework_lib.classroom.start import start

    flags = list(arguments or [])
    folder = flags.pop(0) if flags and not flags[0].startswith("-") else "my-course"
    flags += ["--no-browser"] * no_browser + [f"--port={port}"] * (port is not None)
    with _explained():
        start(Path(folder), flags)


@app.command()
def check(
    notebook: Annotated[Path, typer.Argument(help="A notebook of exercises.")],
    as_json: Annotated[bool, typer.Option("--json", help="Map each id to its status.")] = False,
) -> None:
    """Run a notebook's checks in a fresh kernel. Exits with 0 only if all of them pass."""
    from coursework_lib.classroom.checking import check_notebook, report

    with _explained():
        verdicts = check_notebook(notebook)
    statuses = {exercise: verdict.status for exercise, verdict in verdicts.items()}
    print(json.dumps(statuses, indent=2) if as_json else "\n".join(report(verdicts)))
    raise typer.Exit(0 if set(statuses.values()) == {"passed"} else 1)


@app.command()
def build(
    notebooks: Annotated[
        list[Path] | None, typer.Argument(help="Chapters and masters; by default all of them.")
    ] = None,
) -> None:
    """Re-execute chapters and masters, and regenerate exercises/."""
    from coursework_lib.classroom.build import build

    with _explained():
        for path in build(notebooks or []):
            print(f"wrote {os.path.relpath(path)}", flush=True)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except CourseError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from None
