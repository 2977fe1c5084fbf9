"""An edition: a title, some chapters in an order, and the solutions that are released so far."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from coursework_lib.classroom import CourseError
from coursework_lib.classroom.course.catalog import PROJECTS
from coursework_lib.classroom.course.exercises import role_of
from coursework_lib.classroom.files import notebooks_in, read_json

ROUTES = Path(__file__).with_name("editions")
_KEYS = ("title", "chapters", "solutions")


@dataclass(frozen=True)
class Chapter:
    name: PurePosixPath  # Its place within course/, exercises/ and solutions/.
    text: Path | None  # A project, or an instructor's own master, has exercises and no text.
    master: Path | None
    released: bool
    number: str = ""  # A project has its name here. Empty for an instructor's own.


@dataclass(frozen=True)
class Edition:
    title: str
    chapters: list[Chapter]
    root: Path  # Of the course that it draws on.
    file: Path

    def missing_prerequisites(self) -> Iterator[str]:
        needs, numbers = _needs(self.root), [chapter.number for chapter in self.chapters]
        for place, number in enumerate(numbers):
            for other in (other for other in needs.get(number, []) if other not in numbers[:place]):
                where = "comes after it" if other in numbers else "is left out"
                name = f"Chapter {number}" if number.isdigit() else number
                yield f"{name} needs chapter {other}, which {where}."


def read_edition(path: Path, root: Path) -> Edition:
    """`path` may also be the name of a route."""
    if not path.is_file() and (ROUTES / f"{path.name}.toml").is_file():
        path = ROUTES / f"{path.name}.toml"
    settings = _settings(path)
    course = {p.name[:2]: p for p in notebooks_in(root / "course") if p.name[:2].isdigit()}
    course |= {path.stem: path for path in notebooks_in(root / "solutions" / PROJECTS)}

    def resolve(key: str) -> list[Path]:
        entries = settings.get(key, [])
        if not isinstance(entries, list):
            raise CourseError(f'{path}: {key} must be a list, as in {key} = ["01", "04"].')
        found = [_chapter_file(entry, course, f"{path}: {key}", path.parent) for entry in entries]
        if twice := [e for e, file in zip(entries, found, strict=True) if found.count(file) > 1]:
            raise CourseError(f"{path}: {key} has {twice[0]!r} twice. List it once.")
        return found

    files, released = resolve("chapters"), resolve("solutions")
    if not files:
        raise CourseError(f'{path}: chapters is missing or empty. Write chapters = ["01", "04"].')
    if not (isinstance(title := settings.get("title"), str) and title.strip()):
        raise CourseError(f'{path}: title is missing or is not text. Write title = "My course".')
    if strays := [file for file in released if file not in files]:
        raise CourseError(f"{path}: solutions has {strays[0].name}, which is not in chapters.")
    chapters: list[Chapter] = []
    for file in files:
        if course.get(file.stem) == file:
            name = PurePosixPath(PROJECTS, file.name)
            chapter = Chapter(name, None, file, file in released, file.stem)
        elif file in course.values():
            name = PurePosixPath(file.relative_to(root / "course").as_posix())
            master = root / "solutions" / name
            chapter = Chapter(name, file, master, file in released, file.name[:2])
        else:
            chapter = _own(file, path.resolve().parent, file in released)
        if chapter.name in [other.name for other in chapters] or _is_reserved(chapter.name):
            raise CourseError(f"{path}: chapters has {file}, whose name is taken. Rename it.")
        chapters.append(chapter)
    return Edition(" ".join(title.split()), chapters, root, path)


def _settings(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        settings = tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        routes = ", ".join(sorted(route.stem for route in ROUTES.glob("*.toml")))
        raise CourseError(
            f"Cannot read {path}: {error.strerror}. Name an edition's file, or a route: {routes}."
        ) from None
    except UnicodeDecodeError:
        raise CourseError(f"{path} is not UTF-8. Save it again in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise CourseError(
            f'{path} is not TOML: {error}. Put text and chapters in plain quotes, as in "04", '
            "and write paths with /."
        ) from None
    for key in settings.keys() - set(_KEYS):
        guess = difflib.get_close_matches(key.casefold(), _KEYS, 1) or _KEYS
        raise CourseError(f"{path} has the unknown key {key}. Did you mean {' or '.join(guess)}?")
    return settings


def _chapter_file(entry: object, course: dict[str, Path], where: str, base: Path) -> Path:
    text = str(entry).strip().replace("\\", "/")
    if text.endswith(".ipynb") and (base / text).is_file():
        return (base / text).resolve()
    for number, file in course.items():
        if text.zfill(2) == number or text in (file.stem, file.name):
            return file
    numbers = [number for number in course if number.isdigit()]
    projects = "".join(f"{name}, " for name in course if name not in numbers)
    raise CourseError(
        f"{where} has {entry!r}, which is neither a chapter from {numbers[0]} to {numbers[-1]}, "
        f"{projects}nor a notebook. A notebook's path is taken from the edition's folder."
    )


def _own(file: Path, base: Path, released: bool) -> Chapter:
    inside = file.is_relative_to(base) and file.parent != base
    name = PurePosixPath(file.relative_to(base).as_posix() if inside else f"own/{file.name}")
    if any(role_of(cell) == "prompt" for cell in read_json(file)["cells"]):
        return Chapter(name, None, file, released)
    return Chapter(name, file, None, released)


def _is_reserved(name: PurePosixPath) -> bool:
    return name.parts[0] == "reference"


def _needs(root: Path) -> dict[str, list[str]]:
    """From the routes page, whose table a test holds to the chapters, and from each project."""
    cells = read_json(root / "course/reference/routes.ipynb")["cells"]
    table = "\n".join(cell["source"] for cell in cells if "| Chapter | Needs |" in cell["source"])
    rows = re.findall(r"(?m)^\| \[(\d\d) [^|]*\|([^|]*)\|", table)
    for path in notebooks_in(root / "solutions" / PROJECTS):
        rows.append((path.stem, read_json(path)["cells"][0]["source"]))
    return {name: re.findall(r"\[(\d\d)\]", needs) for name, needs in rows}
