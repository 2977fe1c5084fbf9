"""How a check ends, and how its verdict is shown."""

import html
import os
import re
from collections.abc import Callable

from coursework_lib._protocol import Status, Verdict
from coursework_lib.teaching._output import publish


class Stop(BaseException):
    """Ends a check with a verdict. A student's `except Exception` does not catch it."""

    def __init__(
        self, status: Status, message: str, picture: Callable[[], None] | None = None
    ) -> None:
        super().__init__(message)
        self.verdict = Verdict(status, message, picture)


_COLORS = {Status.PASSED: "#009E73", Status.NOT_ATTEMPTED: "#999999", Status.TIMEOUT: "#E69F00"}


def announce(verdict: Verdict, printed: str) -> None:
    """Show the verdict, with what the student's code printed."""
    heading = f"{verdict.status.capitalize()}."
    text = f"{heading} {verdict.message}"
    body = re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(verdict.message, quote=False))
    body = body.replace("\n", "<br>")
    if printed:
        text += f"\nYour code printed:\n{printed}"
        body += f"<br>Your code printed:<pre>{html.escape(printed)}</pre>"
    color = _COLORS.get(verdict.status, "#D55E00")
    box = (
        f'<div class="coursework-verdict" style="border-left: 5px solid {color}; '
        f'padding: 6px 12px"><b>{heading}</b> {body}</div>'
    )
    record = {"status": str(verdict.status), "message": verdict.message}
    publish({"text/plain": text, "text/html": box}, {"coursework": record})
    if verdict.picture is not None:
        verdict.picture()
    if verdict.status != Status.PASSED and os.environ.get("NBGRADER_EXECUTION"):
        raise AssertionError(text)
