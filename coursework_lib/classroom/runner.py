"""The program that judges notebooks. It loads the libraries once, and forks for each job.

An assignment starts its own frozen copy by this module's name. So the name, and the lines that
pass between it and `grade`, are part of the assignment's format:

- It writes `ready`, and reads one job as JSON: the `seed`, the notebook's code `cells` (each with
  `source`, `role` and `exercise`), any `texts` (other cells that look like answers), and the
  `questions` (each with `id`, `setup`, `solution`, `check` and perhaps `partial`). If the
  assignment has data, `files` is their digest. If some exercises have a rubric, `rerun` has
  their `ids`, and the `sources` of all the code cells. Those ids' marks tell how that code ran.
- It writes the marks as JSON, mapping each id to `status`, `message` and `picture`, and then is
  ready again. If it fails, it writes no marks. A mark may also be `doubtful`, if some of the code
  could not be run, and `killed`, if that was done from outside. From format 2 it has a `score`
  from 0 to 1, a `diagnosis`, and `hidden` if the message tells of a hidden test.

`coursework check` adds the `folder` to run in, and has `names` or nothing in place of `solution`.
"""

import ctypes
import gc
import importlib
import io
import json
import os
import pkgutil
import shutil
import signal
import sys
import tempfile
import traceback
from contextlib import redirect_stdout, suppress
from pathlib import Path

import coursework_lib
from coursework_lib.classroom.run import supervisor
from coursework_lib.classroom.run.judge import judge
from coursework_lib.classroom.run.shell import the_shell

CAN_FORK = sys.platform == "linux"


def one_job(start: supervisor.Start) -> bool:
    """False once there are no more."""
    if not (line := sys.stdin.buffer.readline()):
        return False
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    with scratch as folder, redirect_stdout(io.StringIO()):  # A check may print.
        marks = judge(json.loads(line), folder, start)
    print(json.dumps(marks), flush=True)
    return True


def one_job_apart() -> bool:
    """Only the child reads the job, and only once the student's process has a clean origin."""
    if (child := os.fork()) == 0:
        status = 1
        try:
            status = 0 if one_job(supervisor.fork_server()) else 2
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) != 2


def sweep_sandbox() -> None:
    """Leave no process or file of one submission for the next to meet."""
    with suppress(ProcessLookupError):
        os.kill(-1, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    for path in (path for folder in ("/scratch", "/dev/shm") for path in Path(folder).iterdir()):
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()


def main() -> None:
    # Process 1 of a namespace can signal only that namespace, and cannot be killed from it.
    sandboxed = "--sandboxed" in sys.argv and os.getpid() == 1
    if sandboxed:  # PR_SET_DUMPABLE: hides its memory and files, and its children's, from others.
        ctypes.CDLL(None).prctl(4, 0)
    for module in pkgutil.iter_modules(coursework_lib.__path__):
        if module.ispkg:
            importlib.import_module(f"coursework_lib.{module.name}")
    the_shell().run("pass")
    gc.freeze()  # Or each copy of the process would touch, and so copy, all of its memory.
    while True:
        print("ready", flush=True)
        if not (one_job_apart() if CAN_FORK else one_job(supervisor.spawn)):
            return
        if sandboxed:
            sweep_sandbox()


if __name__ == "__main__":
    main()
