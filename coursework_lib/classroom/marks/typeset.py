"""Markdown, mathematics and saved output as HTML that needs no script and no network."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any

import nh3
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markupsafe import Markup, escape
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from coursework_lib.classroom.course.exercises import WRITTEN_BLANK, attachments_of, outputs_of

_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp")  # Not SVG: it can hold a script.
_DATA = re.compile(rf"data:({'|'.join(_PICTURES)});base64,[\w+/=]+")
_MATHML = (
    "math mrow mi mn mo mtext mspace ms mfrac msqrt mroot mstyle mpadded mphantom menclose msub "
    "msup msubsup munder mover munderover mtable mtr mtd"
)
_MATHML_ATTRIBUTES = (
    "display displaystyle scriptlevel mathvariant stretchy fence form accent movablelimits "
    "linethickness lspace rspace minsize maxsize width columnalign"
)
_CLEANER: dict[str, Any] = {
    "tags": nh3.ALLOWED_TAGS | set(_MATHML.split()),
    "attributes": {"a": {"href"}, "img": {"src", "alt"}, "ol": {"start"}}
    | {tag: set(_MATHML_ATTRIBUTES.split()) for tag in _MATHML.split()},
    "url_schemes": {"https", "http", "data"},
}
_LONGEST_OUTPUT = 3000


def markdown(text: str, attachments: Mapping[str, Any] = {}, *, trusted: bool = False) -> Markup:
    """HTML in a student's text is shown as text. Every attached picture is shown."""
    pictures = {name: source for name, a in attachments.items() if (source := _picture(a))}
    text = re.sub(r"""<img\b[^<>]*?\bsrc=["']([^"'<>]+)["'][^<>]*>""", r"![](<\1>)", text)
    reader, seen = _reader(trusted), {"pictures": pictures, "unused": dict(pictures)}
    html = reader.render(text, seen) + "".join(map(_image, seen["unused"].values()))
    return Markup(nh3.clean(html, attribute_filter=_only_pictures_as_data, **_CLEANER))


@functools.lru_cache(maxsize=2000)
def instructors(text: str) -> Markup:
    return markdown(text, trusted=True)


def title(text: str) -> Markup:
    return Markup(instructors(text).strip().removeprefix("<p>").removesuffix("</p>"))


def message(text: str) -> Markup:
    """A check's message, in which only backticks mean anything."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def figures(cell: Mapping[str, Any]) -> list[str]:
    """The pictures that a cell showed, or that were pasted into it, as addresses of data."""
    shown = (output.get("data") for output in outputs_of(cell))
    return list(filter(None, map(_picture, [*attachments_of(cell).values(), *shown])))


def prose(cell: Mapping[str, Any]) -> Markup:
    return markdown(cell["source"].replace(WRITTEN_BLANK, ""), attachments_of(cell))


def outputs(saved: Iterable[Mapping[str, Any]]) -> Markup:
    """Pictures and plain text. Verdicts are left out: the student could have made them."""
    parts = []
    for output in saved:
        data = output["data"] if isinstance(output.get("data"), dict) else {}
        text = output.get("text") or data.get("text/plain") or output.get("evalue") or ""
        text = "".join(map(str, text)) if isinstance(text, list) else str(text)
        if source := _picture(data):
            parts.append(_image(source))
        elif text.strip() and "coursework" not in str(output.get("metadata")):
            cut = len(text) > _LONGEST_OUTPUT
            text = re.sub(r"\x1b\[[\d;]*m", "", text[:_LONGEST_OUTPUT])
            text += "\n[The rest is left out.]" * cut
            parts.append(f'<pre class="output">{escape(text)}</pre>')
    return Markup("".join(parts))


@functools.cache
def _reader(trusted: bool) -> MarkdownIt:
    reader = MarkdownIt("commonmark", {"html": trusted}).enable(["table", "strikethrough"])
    reader.use(dollarmath_plugin, double_inline=True, allow_labels=False).use(amsmath_plugin)
    for kind in ("math_inline", "math_inline_double", "math_block", "amsmath"):
        reader.add_render_rule(
            kind,
            lambda _, tokens, i, *rest: _math(tokens[i].content, tokens[i].type != "math_inline"),
        )

    def image(_: Any, tokens: Any, i: int, options: Any, seen: Any) -> str:
        source = reader.normalizeLinkText(tokens[i].attrs["src"])
        name = source.removeprefix("attachment:")
        seen["unused"].pop(name, None)
        if source := seen["pictures"].get(name) or source * bool(_DATA.fullmatch(source)):
            return _image(source)
        return f"<em>[A picture that is not in the notebook: {escape(name[:100])}]</em>"

    reader.add_render_rule("image", image)
    return reader


@functools.lru_cache(maxsize=5000)
def _math(latex: str, block: bool) -> str:
    """MathML, which browsers typeset themselves. What cannot be converted is shown as typed."""
    plain = re.sub(r"\\begin\{(align(ed|\*)?|split)\}", r"\\begin{array}{rlrlrl}", latex)
    plain = re.sub(r"\\end\{(align(ed|\*)?|split)\}", r"\\end{array}", plain)
    plain = re.sub(r"\\(begin|end)\{equation\*?\}", "", plain)
    if len(latex) < 10_000 and not re.search(r"\\(def|(re)?new|Declare)", latex):  # They may loop.
        try:
            mathml = convert(plain, display="block" if block else "inline")
        except Exception:  # It raises many unrelated kinds.
            pass
        else:
            return mathml.replace(
                "<mtable", '<mtable displaystyle="true"', "{array}{rlrlrl}" in plain
            )
    return f"<code>{escape(latex)}</code>"


def _picture(bundle: object) -> str:
    for kind in _PICTURES if isinstance(bundle, dict) else ():
        content = bundle.get(kind)  # type: ignore[attr-defined]
        text = "".join(map(str, content)) if isinstance(content, list) else str(content or "")
        if _DATA.fullmatch(source := f"data:{kind};base64,{''.join(text.split())}"):
            return source
    return ""


def _image(source: str) -> str:
    return f'<img alt="A picture from the notebook" src="{source}">'


def _only_pictures_as_data(tag: str, attribute: str, value: str) -> str | None:
    if attribute == "src":
        return value if _DATA.fullmatch(value) else None
    return None if attribute == "href" and not re.match("https?://", value) else value
