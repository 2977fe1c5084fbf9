"""CSV files as people and spreadsheets save them, and as spreadsheets can safely open them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from coursework_lib.classroom import CourseError
from coursework_lib.classroom.files import write_atomically

_LARGEST = 10**7
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def read_table(
    path: Path, required: Sequence[str], aliases: Mapping[str, str] | None = None
) -> dict[int, dict[str, str]]:
    """The rows by line number, each from lowercase column name to text.

    The header is the first row that has the `required` columns, with any separator.
    """
    text = _text_of(path)
    for separator in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=separator != "\t"
        )
        try:
            rows = {reader.line_num: [_clean(cell) for cell in row] for row in reader}  # noqa: B035
        except csv.Error as error:
            raise CourseError(f"{path} cannot be read ({error}). Save it again as CSV.") from None
        for line, row in rows.items():
            header = _header(row, aliases or {})
            if set(required) <= set(header):
                below = {n: cells for n, cells in rows.items() if n > line and any(cells)}
                return _records(path, header, {n: r for n, r in below.items() if r != row})
    raise CourseError(
        f"{path} has no header row with the column{'s' * (len(required) > 1)} "
        f"{', '.join(required)}. It begins {text[:60]!r}. Name the columns in a row above the data."
    )


def write_table(path: Path, rows: Iterable[Sequence[object]], *, mark: bool = False) -> None:
    """Write UTF-8, with a byte order `mark` if the file is to be edited in Excel."""
    file = io.StringIO()
    csv.writer(file).writerows([_as_text(cell) for cell in row] for row in rows)
    write_atomically(path, file.getvalue().encode("utf-8-sig" if mark else "utf-8", "replace"))


def _as_text(cell: object) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, str):
        return "'" + cell if cell.startswith(_FORMULA) else cell
    return "" if cell is None else f"{cell:g}"


def _clean(cell: str) -> str:
    cell = unicodedata.normalize("NFC", re.sub("[\0\ufeff\u200b]", "", cell)).strip()
    cell = re.sub(r'^="(.*)"$', r"\1", cell)  # How exports make Excel keep leading zeros.
    return cell[1:] if re.match(r"'[-=+@\d]", cell) else cell


def _header(row: list[str], aliases: Mapping[str, str]) -> list[str]:
    names = [" ".join(re.split(r"[\W_]+", cell.casefold())).strip() for cell in row]
    for alias, name in aliases.items():
        if alias in names and name not in names:
            names[names.index(alias)] = name
    return names


def _records(
    path: Path, header: list[str], rows: dict[int, list[str]]
) -> dict[int, dict[str, str]]:
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise CourseError(f"{path} has two columns named {twice[0]}. Remove or rename one.")
    for line, row in rows.items():
        if any(row[len(header) :]):
            raise CourseError(
                f"Line {line} of {path} has more cells than the header. "
                "Put quotes around any cell that holds the separator."
            )
    return {
        line: dict(zip(header, row + [""] * len(header), strict=False))
        for line, row in rows.items()
    }


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise CourseError(
            f"Cannot read {path}: {error.strerror}. Give a CSV file's path."
        ) from None
    if len(content) > _LARGEST or content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise CourseError(f"{path} is a workbook, or is over 10 MB. Save the one sheet as CSV.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return content.decode(encoding).rstrip("\x1a\0")
        except UnicodeDecodeError:
            continue
    raise CourseError(f"{path} is in an unknown encoding. Save it as CSV UTF-8.")
