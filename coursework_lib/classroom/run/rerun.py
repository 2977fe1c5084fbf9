"""Running a whole notebook from the top, to tell a marker whether its analysis can be repeated."""

import time
from collections.abc import Sequence
from typing import Any

from coursework_lib._protocol import Status
from coursework_lib.classroom.run.sandbox import HOMES
from coursework_lib.classroom.run.supervisor import KILLED, Gone, Process, Start

LIMIT = 180  # Seconds. The projects ask for 120, and the grader's computer may be slower.


def rerun(sources: Sequence[str], folder: str, start: Start) -> dict[str, Any]:
    """In the form of a mark, though it earns none. Like Run All, it stops at the first error."""
    process, fault, killed, number = Process(start), "", False, 0
    try:
        with process.allowed(120):
            process.ask("enter", folder, dict.fromkeys(HOMES, folder), [])
        began = time.monotonic()
        with process.allowed(LIMIT, in_all=True):
            for number, source in enumerate(sources):
                if errors := process.ask("run", number, source, set())[1]:
                    fault = str(errors[0][0])[:500]
                    break
    except Gone as gone:
        late = gone.verdict.status == Status.TIMEOUT
        fault = f"It had run for {LIMIT} seconds." if late else gone.verdict.message
        killed = gone.verdict is KILLED
    finally:
        process.close()
    if fault:
        opening = sources[number].strip().partition("\n")[0][:60] if sources else ""
        message = f"Run again from the top, the notebook stops in the cell `{opening}`. {fault}"
    else:
        seconds = max(time.monotonic() - began, 1)
        message = f"Run again from the top, the notebook ends in {seconds:.0f} s, with no error."
    status = Status.ERROR if fault else Status.PASSED
    return {"status": status, "message": message, "picture": "", "killed": killed}
