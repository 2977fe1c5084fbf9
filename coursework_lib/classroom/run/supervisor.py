"""Starting a student's process, and stopping it when it hangs or fills the memory."""

import json
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import Any

import psutil

from coursework_lib._protocol import Status, Verdict
from coursework_lib.classroom.run.sandbox import kill_family
from coursework_lib.classroom.run.workbench import MEMORY, work
from coursework_lib.teaching.check._remote import Lost

_LONGEST_MESSAGE = 10**6
_FROM_OUTSIDE = (-1, -2, -9, -15)  # The exit codes after SIGHUP, SIGINT, SIGKILL and SIGTERM.
_LATE = Verdict(Status.TIMEOUT, "The code was stopped for taking too long. Is a loop endless?")
_DIED = Verdict(Status.ERROR, "Python died. Did the code exit, or fill the memory?")
KILLED = Verdict(Status.ERROR, "Python was killed from outside, twice. Is memory short?")

# Runs `work` on a connection. Returns the process id, and a way to wait a moment for its exit code.
Start = Callable[[Connection], tuple[int, Callable[[float], int | None]]]


def spawn(connection: Connection) -> tuple[int, Callable[[float], int | None]]:
    """A new Python, which has to load the libraries again."""
    process = multiprocessing.get_context("spawn").Process(target=work, args=(connection,))
    process.start()

    def wait(seconds: float) -> int | None:
        process.join(seconds)
        return process.exitcode

    return process.pid or 0, wait


def fork_server() -> Start:
    """Starts copies of this process as it is now, so they hold nothing that it reads later."""
    line, far_end = multiprocessing.Pipe()
    if os.fork() == 0:
        try:
            line.close()
            while True:
                connection = Connection(reduction.recv_handle(far_end))
                if (child := os.fork()) == 0:
                    far_end.close()
                    work(connection)
                    break
                connection.close()
                far_end.send_bytes(b"%d" % child)
                code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
                with suppress(OSError):
                    os.killpg(child, signal.SIGKILL)
                far_end.send_bytes(b"%d" % code)
        finally:
            os._exit(0)
    far_end.close()

    def start(connection: Connection) -> tuple[int, Callable[[float], int | None]]:
        reduction.send_handle(line, connection.fileno(), 0)
        return int(line.recv_bytes()), lambda s: int(line.recv_bytes()) if line.poll(s) else None

    return start


class Gone(Exception):
    """The student's process is no more, and the verdict says why."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


class Process:
    """A student's process, which may say anything, or nothing."""

    def __init__(self, start: Start) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        pid, self._wait = start(theirs)
        theirs.close()
        self.statement = 0  # The one that it last began, within a cell.
        self._pid, self._since, self._seconds = pid, 0.0, math.inf
        self._in_all = False
        self._code: int | None = None
        self._breach: Verdict | None = None  # Why it was stopped, if it was.
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    @contextmanager
    def allowed(self, seconds: float, *, in_all: bool = False) -> Iterator[None]:
        """Give it so long for the block, and anew for each statement unless `in_all`.

        May raise `Gone`.
        """
        self._since, self._seconds, self._in_all = time.monotonic(), seconds, in_all
        try:
            yield
        except (Lost, EOFError, OSError, ValueError, TypeError, RecursionError) as error:
            breach = _LATE if getattr(error, "timed_out", False) else self._breach
            self._code = None if breach else self._wait(5)
            self.close()
            raise Gone(breach or (KILLED if self._code in _FROM_OUTSIDE else _DIED)) from None
        finally:
            self._seconds = math.inf

    def ask(self, *request: Any) -> Any:
        """Call a method of the workbench."""
        self.connection.send(request)
        return self.reply()

    def reply(self) -> Any:
        self.statement = 0
        while True:
            news, content = json.loads(self.connection.recv_bytes(_LONGEST_MESSAGE))
            if news == "done":
                return content
            self.statement = int(content)
            self._since = self._since if self._in_all else time.monotonic()

    def close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            if self._code is None:
                kill_family(self._pid)
                self._wait(60)
            self.connection.close()

    def _watch(self) -> None:
        """The system's own limit on memory works only on Linux."""
        with suppress(psutil.Error):
            while not self._closed.wait(0.1):
                late = time.monotonic() > self._since + self._seconds
                if late or psutil.Process(self._pid).memory_info().rss > 1.2 * MEMORY:
                    self._breach = _LATE if late else _DIED
                    return kill_family(self._pid)
