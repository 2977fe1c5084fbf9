"""Kernels for the tests, forked from one process that has loaded the slowest libraries.

Loading them takes longer than most notebooks of exercises do. Each kernel is still a new process,
which imports `coursework_lib` for itself. The browser tests start kernels in the usual way.
"""

import functools
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
from jupyter_client.launcher import launch_kernel


def launch(command, **options):
    """Stands in for jupyter_client's launcher."""
    if command[:3] != [sys.executable, "-m", "ipykernel_launcher"]:
        return launch_kernel(command, **options)
    folder, environment = options.get("cwd") or os.getcwd(), options.get("env") or os.environ
    print(
        json.dumps([command[2:], str(folder), dict(environment)]), file=origin().stdin, flush=True
    )
    return Forked(int(origin().stdout.readline()))


@functools.cache
def origin():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "ascii"}
    return subprocess.Popen([sys.executable, "-P", __file__], start_new_session=True, **pipes)


class Forked(psutil.Process):
    """As much of `Popen` as jupyter_client uses."""

    stdin = stdout = stderr = None

    def poll(self):
        return None if self.is_running() else 0

    def send_signal(self, number):
        with suppress(psutil.NoSuchProcess):
            super().send_signal(number)


def serve():
    """Returns only in a child, with its request. A kernel ends when this process does."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin:
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.setsid()  # Before its id is known, since its whole group will be signaled.
            print(os.getpid(), flush=True)
            for stream in (0, 1, 2):
                os.dup2(os.open(os.devnull, os.O_RDWR), stream)
            return json.loads(line)
    sys.exit()


if __name__ == "__main__":
    # As ipykernel would have it. Not pandas, which looks for a kernel as it is imported.
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    for name in ("matplotlib.pyplot", "scipy.stats", "scipy.signal", "ipykernel.kernelapp"):
        __import__(name)
    sys.argv, folder, environment = serve()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.modules["ipykernel.kernelapp"].launch_new_instance(parent_handle=os.getppid())
