"""Progress reports for long runs.

They go to `logging` at the level WARNING, the lowest that Python shows with no set-up.
"""

import logging
import os
from time import monotonic

from coursework_lib._protocol import STRICT

_FIRST = 3.0  # Seconds before the first report. The gaps then double, so lines stay few.
_LONGEST = 60.0
_log = logging.getLogger("coursework_lib.montecarlo")


class Progress:
    def __init__(self, total: int, *, shown: bool) -> None:
        self._total, self._started, self._due = total, monotonic(), _FIRST
        # Outputs that are being saved or compared must not depend on the machine's speed.
        self._shown = shown and not os.environ.get(STRICT)

    def update(self, done: int) -> None:
        elapsed = monotonic() - self._started
        if not self._shown or elapsed < self._due or done == self._total:
            return
        self._due = elapsed + min(elapsed, _LONGEST)
        left = elapsed * (self._total - done) / done
        wait = f"{max(left, 1):.0f} s" if left < 120 else f"{left / 60:.0f} min"
        _log.warning("%s", f"{done:,} of {self._total:,} replicates done, about {wait} left")
